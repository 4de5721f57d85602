"""Benches: each writes a deck, runs it in a worker's ngspice and measures the result."""
