"""Transistors cut out of a foundry's SPICE library, so that they travel as self-contained text."""
