import os
from pathlib import Path

import pytest
from hypothesis import settings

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
