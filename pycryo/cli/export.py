import json
from pathlib import Path
from typing import Annotated

import pycryo
from pycryo.cli import shared


def export(
    out: Annotated[Path, shared.text_option("--out", "DIR", "The folder to write.")],
    process: shared.ProcessFlag = "sky130",
    as_json: shared.Json = False,
) -> None:
    """Write a process's models for plain ngspice, and its symbols for xschem."""
    loaded = pycryo.load_process(process)
    files = [str(path) for path in pycryo.export(loaded, out)]
    names = [loaded.subcircuit(polarity) for polarity in loaded.transistors]
    if as_json:
        print(json.dumps({"process": loaded.name, "subcircuits": names, "files": files}, indent=2))
    else:
        print(f"{files[0]} defines {' and '.join(names)} (pins d g s b).")
        print(f"Include it in a deck, and start ngspice in {out} so that it reads the .spiceinit there.")
        print(f"For symbols and example schematics, start xschem in {out / 'xschem'}.")
