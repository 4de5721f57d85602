from pathlib import Path
from typing import Annotated

import typer

import pycryo
from pycryo.cli import shared
from pycryo.cli.shared import text_option


def check(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A study's TOML file, or a shipped one such as sky130.")
    ],
    update: Annotated[
        bool,
        typer.Option("--update", help="Record the results as the baseline. References stay as they are."),
    ] = False,
    junit: Annotated[Path | None, text_option("--junit", "FILE", "Write JUnit XML here.")] = None,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
) -> None:
    """Regression gate: a study against its references and baseline."""
    shared.finish(pycryo.check(study, update=update, junit=junit, jobs=jobs), as_json=as_json)
