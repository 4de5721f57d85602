import pytest
from engine.sample_tasks import RESISTOR


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("my models") / "tiny.va"
    path.write_text(RESISTOR)
    return path
