"""pycryo beside its peers, as ratios taken in one run. docs/performance.md gives the method."""
