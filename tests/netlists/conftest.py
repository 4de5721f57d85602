from importlib.util import find_spec
from pathlib import Path

import pytest

import pycryo


@pytest.fixture(scope="session")
def pdk():
    package = find_spec("sky130")
    if package is None:
        pytest.skip("the sky130 package is absent: `make test` installs it")
    return Path(package.origin).parent / "src"


@pytest.fixture
def cold(tmp_path):
    """Runs the lines of a deck, which start on its second, at 4 K unless told otherwise."""

    def cold(lines, **options):
        deck = tmp_path / "deck.cir"
        deck.write_text(f"* a deck\n{lines}\n.end\n")
        return pycryo.run(deck, **{"temps": [4], "jobs": 1} | options)

    return cold
