import json
from pathlib import Path
from typing import Annotated

import typer

import pycryo
from pycryo.cli import shared
from pycryo.cli.score import Data, Devices
from pycryo.cli.shared import text_option
from pycryo.errors import InputError


def fit(
    data: Data,
    strategy: Annotated[
        str,
        text_option(
            "--strategy",
            "NAME",
            "cryo_ekv (default), noise, mismatch; on BSIM: mosis, jia, coolspice.",
        ),
    ] = "cryo_ekv",
    process: Annotated[
        str | None,
        text_option("--process", "PROCESS", "To build on: a name, or FILE,section=tt,nmos=NAME,pmos=NAME."),
    ] = None,
    out: Annotated[Path | None, text_option("--out", "DIR", "Write the process and its report here.")] = None,
    name: Annotated[str | None, text_option("--name", "NAME", "Of the process; DIR's by default.")] = None,
    devices: Devices = None,
    temps: Annotated[
        str | None, text_option("--temps", "KELVIN", "Use only the data at these: 4,77.")
    ] = None,
    fixed: Annotated[
        list[str] | None, text_option("--fix", "NAME=VALUE", "Hold a parameter: tox=4.1n, or pmos.cj=7e-4.")
    ] = None,
    leave_one_out: Annotated[
        bool, typer.Option("--leave-one-out", help="Also refit without each size, and report its error.")
    ] = False,
    draft: Annotated[
        bool, typer.Option("--draft", help="Only draft a manifest from a folder's file names.")
    ] = False,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
) -> None:
    """Cards from measurements."""
    if draft:
        path = pycryo.draft_manifest(data, out and out / "manifest.csv")
        advice = f"Drafted {path}. Check it, fill in the blanks, then fit it."
        print(json.dumps({"manifest": str(path)}) if as_json else advice)
        return
    result = pycryo.fit(
        data,
        strategy=strategy,
        process=process,
        name=name,
        temps=temps,
        devices=devices,
        fixed=_settings(fixed or []),
        leave_one_out=leave_one_out,
        out=out,
        jobs=jobs,
    )
    if out is None:
        typer.echo("The cards are not kept. Add --out DIR to write them.", err=True)
    shared.finish(result, as_json=as_json, out=out)


def _settings(items: list[str]) -> dict[str, str]:
    if bad := [item for item in items if "=" not in item]:
        raise InputError(f"--fix takes NAME=VALUE, as in tox=4.1n, not {bad[0]!r}.")
    return dict(item.split("=", 1) for item in items)
