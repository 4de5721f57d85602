import pytest

import pycryo
from pycryo.resources import CIRCUITS_DIR

# RRMS in percent, and turn-on error in millivolts where the set-up resolves weak inversion.
TARGETS = {
    ("nfet_01v8", 4): (6, 25),
    ("nfet_01v8", 300): (6, 25),
    ("pfet_01v8", 4): (6, 40),
    ("pfet_01v8", 300): (9, 40),
    ("nfet_01v8_lvt", 4): (6, 25),
    ("nfet_01v8_lvt", 77): (8.5, None),
    ("nfet_01v8_lvt", 300): (7, 25),
    ("pfet_01v8_lvt", 77): (12, None),
    ("pfet_01v8_lvt", 300): (7, 45),
}


def test_the_sky130_cards_meet_their_targets_on_the_measured_curves(data_dir):
    groups = [
        group for name in ("sky130", "sky130-lvt") for group in pycryo.score(name, data_dir / "sky130").groups
    ]
    assert {(group.device, group.temperature_k) for group in groups} == set(TARGETS)
    for group in groups:
        percent, millivolts = TARGETS[group.device, group.temperature_k]
        assert group.rrms * 100 <= percent, group
        assert millivolts is None or group.turn_on_v * 1e3 <= millivolts, group


def test_the_mosis05_ring_is_within_three_percent_of_the_published_cards_without_being_fitted_to_them():
    sweep = pycryo.ring("mosis05", reference=CIRCUITS_DIR / "references" / "ring.csv")
    assert [each.error_percent for each in sweep.references] == pytest.approx([0] * 7, abs=3)
