import json
from pathlib import Path

import click

import pycryo
from pycryo.cli import options


@click.command
@options.together(options.folder("The folder to write.", required=True), options.process, options.as_json)
def export(out: Path, process: str, as_json: bool) -> None:
    """Models for plain ngspice, and symbols for xschem."""
    loaded = pycryo.load_process(process)
    files = [str(path) for path in pycryo.export(loaded, out)]
    names = [loaded.subcircuit(polarity) for polarity in loaded.transistors]
    if as_json:
        print(json.dumps({"process": loaded.name, "subcircuits": names, "files": files}, indent=2))
    else:
        print(f"{files[0]} defines {' and '.join(names)} (pins d g s b).")
        print(f"Include it in a deck, and start ngspice in {out} so that it reads the .spiceinit there.")
        print(f"For symbols and example schematics, start xschem in {out / 'xschem'}.")
