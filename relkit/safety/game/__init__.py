"""A game of one die and two decks of cards that teaches what PFDavg means.

It follows the rules of "SIL Facile", by Laurent Cauffriez.
"""

from relkit.safety.game._bernoulli import Bernoulli
from relkit.safety.game._pieces import Card, Turn
from relkit.safety.game._rules import Game
from relkit.safety.game._summary import Summary

__all__ = ["Bernoulli", "Card", "Game", "Summary", "Turn"]
