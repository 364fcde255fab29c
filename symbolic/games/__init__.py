"""Joining games: the symmetric equilibria of customers who each choose to join or to leave."""

from symbolic.games.entry import joining_game
from symbolic.games.game import Equilibrium, JoiningGame

__all__ = ["Equilibrium", "JoiningGame", "joining_game"]
