import json
from pathlib import Path
from typing import Any

import click

import pycryo
from pycryo.cli import options, shared
from pycryo.errors import InputError


@click.command
@click.argument("data", type=options.PATH)
@options.text(
    "--strategy",
    "NAME",
    "cryo_ekv; noise or mismatch; on BSIM cards, mosis, jia or coolspice.",
    default="cryo_ekv",
    show_default=True,
)
@options.text(
    "--process", "PROCESS", "To build on: a name, a folder, or FILE,section=tt,nmos=NAME,pmos=NAME."
)
@options.folder("Write the process and its report here.")
@options.text("--name", "NAME", "Of the process; DIR's by default.")
@options.devices
@options.text("--temps", "KELVIN", "Use only the data at these: 4,77.")
@options.text("--fix", "NAME=VALUE", "Hold a parameter: tox=4.1n, or pmos.cj=7e-4.", multiple=True)
@options.switch("--leave-one-out", "Also refit without each size, and report its error.")
@options.switch("--draft", "Only draft a manifest from a folder's file names.")
@options.together(options.jobs, options.as_json)
def fit(
    data: Path, fix: tuple[str, ...], draft: bool, out: Path | None, as_json: bool, **settings: Any
) -> None:
    """Cards from measurements.

    DATA is a manifest, or a folder with a manifest.csv. For noise or mismatch it is one table.
    """
    if draft:
        if fix or any(value for name, value in settings.items() if name != "jobs" and value != "cryo_ekv"):
            raise InputError("--draft only lists the folder's files, and takes no flag but --out and --json.")
        path = pycryo.draft_manifest(data, out and out / "manifest.csv")
        advice = f"Drafted {path}. Check it, fill in the blanks, then fit it."
        print(json.dumps({"manifest": str(path)}) if as_json else advice)
        return
    fixed = shared.pairs(fix, "--fix takes NAME=VALUE, as in tox=4.1n")
    result = pycryo.fit(data, fixed=fixed, out=out, **settings)
    if out is None:
        click.echo("The cards are not kept. Add --out DIR to write them.", err=True)
    shared.finish(result, as_json=as_json, out=out)
