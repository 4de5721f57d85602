"""The regression gate: what a study must meet, and whether it does."""
