"""The readers on the published sky130 measurements."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from pycryo.measured import draft_manifest, odd_transistors, read_manifest


@pytest.fixture(scope="module")
def data_sets(data_dir):
    return read_manifest(data_dir / "sky130" / "manifest.csv")


def test_every_row_of_every_table_is_in_a_curve(data_sets):
    curves = [curve for data in data_sets for curve in data.curves if curve.path.suffix == ".csv"]
    rows = sum(len(path.read_text().splitlines()) - 1 for path in {curve.path for curve in curves})
    assert (len(data_sets), sum(len(curve.id) for curve in curves)) == (65, rows)


def test_no_turn_on_or_jump_at_4_kelvin_is_taken_for_an_artefact(data_sets):
    assert all(curve.usable.all() for data in data_sets if data.temperature == 4 for curve in data.curves)


def test_the_room_temperature_set_up_has_a_floor_of_a_few_nanoamperes(data_sets):
    off = [
        c.noise[0] for data in data_sets if data.source == "coolcad" for c in data.curves if c.swept == "vg"
    ]
    assert 1e-9 < np.median(off) < 4e-9


def test_only_the_largest_nmos_leaks(data_sets):
    leaky = [data.label for data in data_sets if any("leak" in finding.kind for finding in data.findings)]
    assert leaky == ["nfet_01v8_lvt 100/100 um at 77 K"]


def test_no_transistor_is_odd_until_its_width_and_length_are_swapped(data_sets):
    assert odd_transistors(data_sets) == []
    for data in data_sets:
        if not 1 / 2.5 < data.w / data.l < 2.5:
            others = [other for other in data_sets if other is not data and other.device == data.device]
            findings = odd_transistors([*others, replace(data, w=data.l, l=data.w)])
            assert [finding.path for finding in findings] == [data.curves[0].path]


def test_a_draft_agrees_with_the_published_manifest_wherever_it_is_filled_in(data_dir, tmp_path):
    folder = data_dir / "sky130"
    draft = csv.DictReader(draft_manifest(folder, tmp_path / "draft.csv").read_text().splitlines())
    drafted = {(tmp_path / row["path"]).resolve(): row for row in draft}
    for row in csv.DictReader((folder / "manifest.csv").read_text().splitlines()):
        ours = drafted[(folder / row["path"]).resolve()]
        assert all(ours[name] == row[name] for name in ("w_um", "l_um", "source"))
        assert ours["device"] in (row["device"], row["device"][0] + "mos")
        assert ours["temperature_k"] == (row["temperature_k"] if "K" in row["path"] else "")
