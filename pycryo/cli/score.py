from typing import Any

import click

import pycryo
from pycryo.cli import options, shared


@click.command
@click.argument("data", type=options.PATH)
@options.together(options.process, options.devices)
@options.together(options.folder("Write a page, CSV, JSON and plots here."), options.jobs, options.as_json)
def score(as_json: bool, **settings: Any) -> None:
    """A process's error against measurements.

    DATA is a manifest, or a folder with a manifest.csv.
    """
    shared.finish(pycryo.score(**settings), as_json=as_json, out=settings["out"])
