"""Cryogenic MOSFET models and circuit benches, from 4 K to 300 K."""
