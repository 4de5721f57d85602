import pytest

from pycryo.toolchain import ngspice_library


@pytest.fixture(scope="session")
def library():
    return ngspice_library()


@pytest.fixture
def cold_cache(library, tmp_path, monkeypatch):
    """An empty cache, with the library named so that nothing has to be fetched."""
    monkeypatch.setenv("PYCRYO_NGSPICE", str(library))
    monkeypatch.setenv("PYCRYO_CACHE", str(folder := tmp_path / "my cache"))
    return folder
