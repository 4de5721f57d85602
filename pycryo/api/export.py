"""`pycryo.export`."""

import os
from pathlib import Path

from pycryo.processes import ProcessLike, load_process
from pycryo.processes.export import export_process


def export(process: ProcessLike, out: str | os.PathLike[str]) -> list[Path]:
    """Write all that plain ngspice needs to use a process, and return the files' paths."""
    return export_process(load_process(process), Path(out))
