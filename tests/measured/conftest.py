import numpy as np
import pytest

from pycryo.measured import read_manifest


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load(write):
    """The data set of a manifest that lists one file."""

    def load(content, name="sweep.csv", device="nmos", **columns):
        if content is not None:
            write(name, content)
        row = {"path": name, "device": device, "w_um": 1, "l_um": 1, "temperature_k": 4} | columns
        (data,) = read_manifest(
            write("manifest.csv", f"{','.join(row)}\n{','.join(map(str, row.values()))}\n")
        )
        return data

    return load


@pytest.fixture
def as_csv():
    def as_csv(**columns):
        rows = zip(*np.broadcast_arrays(*columns.values()), strict=True)
        return "\n".join([",".join(columns), *(",".join(f"{value:.9g}" for value in row) for row in rows)])

    return as_csv


@pytest.fixture
def channel():
    """A synthetic NMOS: the EKV interpolation, with a swing of 2.3 `slope` per decade."""

    def channel(vg, vd, slope=0.035):
        forward, reverse = (np.logaddexp(0, (vg - 0.6 - v) / (2 * slope)) ** 2 for v in (0, vd))
        return 2e-4 * (2 * slope) ** 2 * (forward - reverse)

    return channel
