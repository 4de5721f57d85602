"""Jia, Sun and Shi's resistors, J. Semicond. 32, 064002 (2011)."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest
from bsim.probes import Probe
from bsim.simulated import currents, write_data

import pycryo
from pycryo.engine import run_task
from pycryo.fitting.bsim.jia import excess_resistance
from pycryo.fitting.bsim.subcircuits import with_jia
from pycryo.measured import read_manifest
from pycryo.processes import load_process
from pycryo.processes.foundry.library import core_of

POLARITIES = pytest.mark.parametrize("polarity", ["nmos", "pmos"])


@pytest.fixture(scope="module")
def frozen():
    return load_process("mosis05-freezeout")


@pytest.fixture(scope="module")
def core():
    return load_process("mosis05-bsim3")


def resistances(process, size_um, biases, kelvin=77, polarity="nmos"):
    return run_task(Probe(process, polarity, size_um, kelvin, biases, ("rd", "rs")))


def around(core, card, polarity="nmos"):
    base = core.transistor(polarity)
    return replace(
        core, **{"nmos": None, "pmos": None, polarity: with_jia(base, polarity, core_of(base), card)}
    )


@pytest.mark.parametrize(
    ("size", "vgs", "expected"),
    [
        ((20, 0.5), 1, (79.087, 580.71)),
        ((20, 0.5), 3, (44.221, 4.3767)),
        ((20, 20), 1, (10.131, 2591.8)),
        ((20, 20), 3, (25.436, 34.892)),
    ],
)
def test_table_1_gives_the_resistances_worked_from_the_papers_equations(frozen, size, vgs, expected):
    assert resistances(frozen, size, [(vgs, 0.1, 0)])[0] == pytest.approx(expected, rel=1e-4)


def test_body_bias_and_temperature_act_as_in_the_papers_equations(core):
    card = {"pt": 50, "prd0": 900, "prdg": 800, "prdg1": -90, "ppd0": 9, "ppdg": -1, "prb0": 0.3}
    card |= {"prs0": 5e4, "prsg": 2, "prb1": -0.2}
    drive, thaw = 2 + 0.3 * 1.5, np.exp(-120 / 50)
    rd = thaw * (900 + 800 * drive - 90 * drive**2) * np.exp(-(9 - 2) * 0.2) / 10
    rs = thaw * 2 / 10 * 5e4 * np.exp(-2 * (2 - 0.2 * 1.5))
    found = resistances(around(core, card), (10, 2), [(2, 0.2, -1.5)], 120)
    assert found[0] == pytest.approx((rd, rs), rel=1e-4)


def test_freeze_out_makes_gds_dip_at_low_drain_voltage(frozen, core):
    vds = np.linspace(0, 1, 41)
    cold, bare, warm = (
        np.diff(currents(process, "nmos", (20, 0.5), kelvin, 3, vds))
        for process, kelvin in [(frozen, 77), (core, 77), (frozen, 300)]
    )
    assert cold[0] < 0.9 * cold.max()
    assert bare.argmax() == warm.argmax() == 0


@POLARITIES
@pytest.mark.parametrize("size", [(20, 0.5), (20, 20), (2.4, 0.6), (4.8, 0.6)])
def test_at_room_temperature_it_is_within_1_percent_of_the_core(frozen, core, polarity, size):
    bias = np.meshgrid([2, 3, 4, 5], [0.05, 0.1, 0.5, 2, 5])
    bare = currents(core, polarity, size, 300, *bias)
    assert currents(frozen, polarity, size, 300, *bias) == pytest.approx(bare, rel=0.01)


@POLARITIES
def test_source_and_drain_may_change_places(frozen, polarity):
    vg, vd, vb = np.meshgrid([1.5, 3, 5], [0.003, 0.02, 0.1, 1, 2], [0, -1])
    forward = currents(frozen, polarity, (20, 0.5), 77, vg, vd, vb)
    backward = currents(frozen, polarity, (20, 0.5), 77, vg - vd, -vd, vb - vd)
    assert -backward == pytest.approx(forward, rel=1e-5, abs=1e-12)


@POLARITIES
@pytest.mark.parametrize("size", [(2.4, 0.6), (0.9, 0.5), (20, 0.5), (500, 100)])
def test_no_size_or_bias_gives_a_negative_or_unbounded_resistance(frozen, polarity, size):
    biases = list(product([-10, -1, 0, 2, 5, 10], [-5, -0.01, 0, 0.1, 5], [-5, -8]))
    biases += list(product([-10, 0, 10], [0, 5], [0]))
    found = resistances(frozen, size, biases, 4, polarity)
    assert found.min() >= 0
    assert found.max() < 1e7


def test_the_shipped_process_is_an_illustration_whose_ring_freeze_out_slows(frozen, core):
    rings = [pycryo.ring(each, temps=77, stages=5, jobs=1) for each in (frozen, core)]
    assert 0.7 < rings[0].frequency_hz[0] / rings[1].frequency_hz[0] < 1
    assert "illustration" in rings[0].to_dict()["points"][0]["conditions_reason"]


def test_the_voltage_that_the_core_leaves_over_gives_the_drain_resistance(core, tmp_path):
    truth = around(core, {"prd0": 8000, "ppd0": 3})
    (data,) = read_manifest(write_data(tmp_path, truth, [(20, 0.6)], [77], noise=0) / "manifest.csv")
    vds, ohms = run_task(partial(excess_resistance, core, data, data.curves[-1]))
    low = vds < 0.5
    assert low.sum() > 10
    assert ohms[low] == pytest.approx(400 * np.exp(-77 / 60 - 3 * vds[low]), rel=0.01)


def test_extraction_recovers_known_resistances_from_noisy_curves_within_5_percent(frozen, tmp_path):
    sizes, gates = [(20, 0.5), (20, 20)], [1.2, 1.5, 2, 3, 4, 5]
    data = write_data(tmp_path, frozen, sizes, [77], polarities=["nmos"])
    fit = pycryo.fit(data, strategy="jia", process="mosis05-bsim3", jobs=1)
    assert fit.undetermined["nmos"] == ["pt"]
    for size, count in zip(sizes, (9, 3), strict=True):
        found, known = (
            resistances(each, size, [(vg, 0.1, 0) for vg in gates]) for each in (fit.process, frozen)
        )
        # For a smaller resistor, 5 % of it is under a quarter of the noise.
        shows = known > 0.05 * 0.1 / currents(frozen, "nmos", size, 77, gates, 0.1)[:, None]
        assert shows.sum() == count
        assert found[shows] == pytest.approx(known[shows], rel=0.05)


def test_two_temperatures_give_the_scale_on_which_freeze_out_thaws(core, tmp_path):
    truth = around(core, {"pt": 80, "prd0": 8000, "ppd0": 4, "prs0": 2e5, "prsg": 2}, "pmos")
    data = write_data(tmp_path, truth, [(20, 1)], [77, 150], body_bias=False)
    fit = pycryo.fit(data, strategy="jia", process=core, jobs=1)
    assert fit.parameters["pmos"][0]["pt"] == pytest.approx(80, rel=0.05)
