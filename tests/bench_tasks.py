"""Tasks for the benches' tests, in a module that a worker can import."""

import ctypes

import pycryo
from pycryo.benches.deck import Deck
from pycryo.benches.points import Point
from pycryo.processes import Coverage


def deck_vectors(deck, process, ngspice):
    deck.run(ngspice, process)
    return ngspice.vectors()


class OneDeck:
    def __init__(self, lines):
        self.process = pycryo.load_process("sky130")
        self.deck = Deck("One deck", 300.0, {"gmin": 0}, lines)

    def blank(self, **results):
        return Point(temperature_k=300.0, coverage=Coverage("extrapolated", "a test"), **results)

    def __call__(self, ngspice):
        return self.blank(curves=deck_vectors(self.deck, self.process, ngspice), decks={"only": self.deck})


class Crash:
    """Takes the place of a bench, and brings its worker down."""

    def __init__(self, bench):
        self.process, self.blank = bench.process, bench.blank

    def __call__(self, ngspice):
        ctypes.string_at(0)
