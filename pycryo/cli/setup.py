from typing import Annotated

import typer

import pycryo
from pycryo.cli import shared


def setup(
    program: Annotated[bool, typer.Option("--program", help="Get the plain ngspice program too.")] = False,
    as_json: shared.Json = False,
) -> None:
    """Get a usable ngspice and compile the models."""
    shared.finish(pycryo.setup(program=program), as_json=as_json, failure=shared.EXIT_BAD_INPUT)
