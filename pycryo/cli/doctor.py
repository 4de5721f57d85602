import pycryo
from pycryo.cli import shared


def doctor(as_json: shared.Json = False) -> None:
    """Say which tools are found, and what is wrong."""
    shared.finish(pycryo.doctor(), as_json=as_json, failure=shared.EXIT_BAD_INPUT)
