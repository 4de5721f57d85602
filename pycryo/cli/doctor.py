import click

import pycryo
from pycryo.cli import options, shared


@click.command
@options.as_json
def doctor(as_json: bool) -> None:
    """Say which tools are found, and what is wrong."""
    shared.finish(pycryo.doctor(), as_json=as_json, failure=shared.EXIT_BAD_INPUT)
