"""Subject matter: the built-in models, their claims, optimisers and numerical studies."""
