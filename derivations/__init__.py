"""Subject matter: the built-in models, their claims, optimisers and numerical studies."""

# It stands here so that listing the models does not load this one's numerical libraries.
INVENTORY_TITLE = "Continuous-review (s, S) inventory with Poisson demand and partial backlogging"
