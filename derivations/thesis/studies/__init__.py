"""The claims of the thesis that run a numerical study, and so cannot stand in a claims file."""
