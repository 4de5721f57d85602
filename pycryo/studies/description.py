"""A study's TOML file, read into the arguments of `pycryo.study`."""

import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pycryo.errors import InputError
from pycryo.measured.text import read_text
from pycryo.processes import shipped_processes
from pycryo.processes.cards import did_you_mean
from pycryo.studies.grid import AXES

FORMAT = 1
_KINDS: dict[str, tuple[type, str]] = {
    "bench": (str, "text in quotes"),
    "process": (str, "text in quotes"),
    "device": (str, "text in quotes"),
    "reduced": (bool, "true or false"),
    "grid": (dict, "a table, [grid]"),
    "monte_carlo": (dict, "a table, [monte_carlo]"),
}


@dataclass(frozen=True)
class Description:
    bench: str
    settings: dict[str, Any]


def read_description(path: Path) -> Description:
    try:
        content = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error
    version = content.pop("format", None)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{path} has format {version}, and this pycryo reads {FORMAT}. Upgrade pycryo.")
    if version != FORMAT or "bench" not in content:
        raise InputError(f'{path} is not a study: it needs the lines format = {FORMAT} and bench = "ring".')
    _check_keys(content, _KINDS, str(path))
    for key, value in content.items():
        if not isinstance(value, _KINDS[key][0]):
            raise InputError(f"{path}: {key} must be {_KINDS[key][1]}, not {value!r}.")

    grid, monte_carlo = content.pop("grid", {}), content.pop("monte_carlo", {})
    _check_keys(grid, AXES, f"{path} [grid]")
    _check_keys(monte_carlo, ("samples", "seed"), f"{path} [monte_carlo]")
    if "process" in content and content["process"].strip().lower() not in shipped_processes():
        content["process"] = path.parent / content["process"]
    return Description(content.pop("bench"), content | grid | monte_carlo)


def _check_keys(table: dict[str, Any], known: Collection[str], place: str) -> None:
    for key in table:
        if key not in known:
            hint = " It belongs under [grid]." if key in AXES else did_you_mean(key, list(known))
            raise InputError(
                f"{place}: unknown key {key!r}.{hint or ' The keys are ' + ', '.join(known) + '.'}"
            )
