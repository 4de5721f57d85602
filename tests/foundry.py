"""SkyWater's library, from the `sky130` package."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest

from pycryo.processes import load_process


def sky130_library(folder="models"):
    package = find_spec("sky130")
    if package is None:
        pytest.skip("SkyWater's cards are absent: pip install --no-deps sky130")
    return Path(package.origin).parent / "src" / "sky130_fd_pr" / folder / "sky130.lib.spice"


@cache
def sky130_cards(flavour=""):
    return load_process(f"{sky130_library()},section=tt,nmos=nfet_01v8{flavour},pmos=pfet_01v8{flavour}")
