"""Grids of bench runs that are saved as they finish, and resume."""
