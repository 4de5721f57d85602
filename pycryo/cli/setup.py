import click

import pycryo
from pycryo.cli import options, shared


@click.command
@options.switch("--program", "Get the plain ngspice program too.")
@options.as_json
def setup(program: bool, as_json: bool) -> None:
    """Get a usable ngspice and compile the models."""
    shared.finish(pycryo.setup(program=program), as_json=as_json, failure=shared.EXIT_BAD_INPUT)
