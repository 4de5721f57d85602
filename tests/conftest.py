import os
import shlex
from pathlib import Path

import pytest
from hypothesis import settings

from pycryo.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def data_dir():
    """The published measurements, which the project does not carry."""
    folder = Path(os.environ.get("PYCRYO_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "sky130" / "manifest.csv").is_file():
        pytest.skip("the measured data are absent: set PYCRYO_DATA to their folder")
    return folder


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Runs a command line in an empty folder; gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capfd.readouterr())
