"""Processes: transistor cards, the conditions that back them, and their netlist."""

from pycryo.processes.backing import Backing, Conditions, Coverage, Evidence
from pycryo.processes.process import (
    Defaults,
    Polarity,
    Process,
    ProcessLike,
    Transistor,
    load_process,
    shipped_processes,
)

__all__ = [
    "Backing",
    "Conditions",
    "Coverage",
    "Defaults",
    "Evidence",
    "Polarity",
    "Process",
    "ProcessLike",
    "Transistor",
    "load_process",
    "shipped_processes",
]
