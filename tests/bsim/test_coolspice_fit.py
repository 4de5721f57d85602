"""CoolSPICE's extraction, on SkyWater's cards."""

import numpy as np
import pytest
from bsim.simulated import currents, write_data
from foundry import sky130_cards

import pycryo
from pycryo.processes import load_process

SIZES = [(1.68, 0.15), (7, 8)]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Simulated by cryo_ekv, which shares no equation with BSIM4."""
    return write_data(tmp_path_factory.mktemp("data"), load_process("sky130"), SIZES, [4], noise=0.003)


@pytest.fixture(scope="module")
def fit(data):
    return pycryo.fit(data, strategy="coolspice", process=sky130_cards(), leave_one_out=True, jobs=1)


def test_another_models_4_k_curves_are_met_within_8_percent(fit):
    assert min(each.rrms for each in fit.before) > 0.3
    assert len(fit.transistors) == 2 * len(SIZES)
    assert max(each.rrms for each in fit.transistors) < 0.08


def test_a_size_that_is_left_out_is_reported_and_is_met_less_well(fit):
    seen = {(each.device, each.w_m): each.rrms for each in fit.transistors}
    unseen = {(each.device, each.w_m): each.rrms for each in fit.left_out}
    assert unseen.keys() == seen.keys()
    assert all(unseen[key] > 2 * seen[key] for key in seen)


@pytest.mark.parametrize(("polarity", "size"), [("nmos", (1.68, 0.15)), ("pmos", (1, 0.5))])
def test_without_room_temperature_data_300_k_is_the_foundrys_within_a_thousandth(fit, polarity, size):
    point = (polarity, size, 300, *np.meshgrid([0.4, 0.7, 1.2, 1.8], [0.01, 0.1, 0.9, 1.8], [0, -0.9]))
    assert currents(fit.process, *point) == pytest.approx(
        currents(sky130_cards(), *point), rel=1e-3, abs=1e-14
    )


def test_a_ring_on_the_saved_result_runs_from_4_k_to_the_foundrys_frequency_at_300_k(fit, tmp_path):
    ring = {"stages": 3, "wn": "1.68u", "wp": "1.68u", "jobs": 1}
    sweep = pycryo.ring(fit.process.save(tmp_path), temps=[4, 77, 300], **ring)
    assert np.isfinite(sweep.frequency_hz).all()
    assert sweep.frequency_hz[-1] == pytest.approx(
        pycryo.ring(sky130_cards(), temps=300, **ring).frequency_hz[0], rel=1e-3
    )


def test_hafezs_law_can_be_fitted_instead(data):
    fit = pycryo.fit(
        data, strategy="coolspice", process=sky130_cards(), devices=["nmos"], fixed={"freeze_law": 1}, jobs=1
    )
    assert "hafez_onset" in fit.parameters["nmos"][0]
    assert max(each.rrms for each in fit.transistors) < 0.08


def test_measured_4_k_curves_are_met_within_8_percent(data_dir):
    fit = pycryo.fit(data_dir / "sky130", strategy="coolspice", process=sky130_cards(), temps=4, jobs=1)
    assert np.mean([each.rrms for each in fit.before if each.device == "nfet_01v8"]) == pytest.approx(
        9.75, abs=0.01
    )
    assert {each.device: each.rrms < 0.08 for each in fit.groups} == {"nfet_01v8": True, "pfet_01v8": True}
