"""The thesis: its claims in files like those that users write, its studies, and its errata."""
