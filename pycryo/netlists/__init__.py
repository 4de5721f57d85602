"""Users' own netlists: reading them, making their transistors cryogenic, and running them."""
