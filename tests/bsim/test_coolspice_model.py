"""CoolSPICE's additions and its table, around a small BSIM4 card."""

from dataclasses import replace

import numpy as np
import plain_ngspice
import pytest
from bsim.probes import Probe
from bsim.simulated import currents

import pycryo
from pycryo.engine import run_task
from pycryo.fitting.bsim import table
from pycryo.fitting.bsim.subcircuits import with_coolspice
from pycryo.processes import load_process
from pycryo.processes.foundry.library import core_of

CARDS = """.model n nmos level=54 toxe=4n vth0=0.5 k1=0.5 k2=0 u0=0.035 cgso=3e-10 cgdo=3e-10
.model p pmos level=54 toxe=4n vth0=-0.6 k1=0.5 k2=0 u0=0.01 cgso=3e-10 cgdo=3e-10
"""
SIZE = (2, 0.5)
EVERY_EFFECT = {
    "dvth": 0.12, "dgamma": 0.05, "ddibl": 0.01, "steep": 20, "mobility": 0.4, "mobility_gate": -0.3,
    "early": 0.3, "clm": 0.05, "barrier": 0.3, "frozen": 3, "impact": 1e-3, "kink": 0.02,
}  # fmt: skip
POLARITIES = pytest.mark.parametrize("polarity", ["nmos", "pmos"])


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    path = tmp_path_factory.mktemp("cards") / "cards.lib"
    path.write_text(CARDS)
    return load_process(path)


def corrected(core, corrections, card=None, **options):
    transistors = {
        polarity: with_coolspice(each, polarity, core_of(each), card or {}, corrections, **options)
        for polarity, each in core.transistors.items()
    }
    return replace(core, **transistors)


def cold(core, corrections, vg, vd, vb=0.0):
    return currents(corrected(core, corrections), "nmos", SIZE, 4, vg, vd, vb)


def in_plain_ngspice(process, folder, celsius, commands, *, vd=0.03, m=1):
    pycryo.export(process, out=folder)
    circuit = f"vd d 0 {vd} ac 1\nvg g 0 1.5\nvb b 0 0\nx1 d g 0 b cards_nmos w=2u l=0.5u m={m}"
    deck = f"probe\n.include models.lib\n.temp {celsius}\n.option reltol=1e-7\n{circuit}\n"
    return plain_ngspice.values(f"{deck}.control\nset numdgt=9\n{commands}\n.endc\n.end\n", cwd=folder)


@POLARITIES
@pytest.mark.parametrize("kelvin", [240, 300, 400])
def test_without_corrections_it_is_the_core_wherever_foundries_qualify_cards(core, polarity, kelvin):
    point = (polarity, SIZE, kelvin, *np.meshgrid([0.3, 0.7, 1.8], [0.05, 1.8], [0, -1]))
    assert currents(corrected(core, {}), *point) == pytest.approx(currents(core, *point), rel=1e-4, abs=1e-13)


def test_its_capacitances_are_the_cores(core, tmp_path):
    commands = "ac lin 1 1e6 1e6\nprint imag(i(vd)) imag(i(vg)) imag(i(vb))"
    found, bare = (
        in_plain_ngspice(each, tmp_path, 27, commands, vd=0.5)
        for each in (corrected(core, {"mobility": 1}), core)
    )
    for pin in "dgb":
        assert found[f"imag(i(v{pin}))"] == pytest.approx(bare[f"imag(i(v{pin}))"], rel=0.05, abs=0)


def test_the_channels_charge_turns_on_at_the_corrected_threshold(core, tmp_path):
    def gate_to_channel(process, celsius, vg):
        commands = f"alter vg {vg}\nac lin 1 1e6 1e6\nprint imag(i(vg))"
        return in_plain_ngspice(process, tmp_path, celsius, commands, vd=0)["imag(i(vg))"]

    process, strong = corrected(core, {"dvth": 0.3}), gate_to_channel(core, -40, 1.5)
    # At -40 C the core's threshold is near 0.6 V.
    assert gate_to_channel(process, -269, 0.75) / strong < 0.3
    assert gate_to_channel(process, -269, 1.1) / strong > 0.8


def test_small_signal_conductance_is_the_slope_of_the_current(core, tmp_path):
    commands = "ac lin 1 1 1\nprint real(i(vd))\ndc vd 0.0299 0.03011 2e-4\n"
    commands += "let slope = (i(vd)[1] - i(vd)[0]) / 2e-4\nprint slope"
    found = in_plain_ngspice(corrected(core, EVERY_EFFECT), tmp_path, -269, commands)
    assert found["real(i(vd))"] == pytest.approx(found["slope"], rel=1e-4)


def test_m_multiplies_the_current(core, tmp_path):
    process = corrected(core, EVERY_EFFECT)
    one, three = (in_plain_ngspice(process, tmp_path, -269, "op\nprint i(vd)", m=m)["i(vd)"] for m in (1, 3))
    assert three == pytest.approx(3 * one, rel=1e-6)


@POLARITIES
def test_source_and_drain_may_change_places(core, polarity):
    vg, vd, vb = np.meshgrid([0.9, 1.8], [0.003, 0.1, 1.8], [0, -1])
    process = corrected(core, EVERY_EFFECT | {"impact": 0})
    forward = currents(process, polarity, SIZE, 4, vg, vd, vb)
    backward = currents(process, polarity, SIZE, 4, vg - vd, -vd, vb - vd)
    assert -backward == pytest.approx(forward, rel=1e-5, abs=1e-13)


def ionised_fraction(core, law, settings, biases):
    process = corrected(core, {"frozen": 9, **settings}, {"freeze_law": law, "rsd": 200e-6})
    ohms = run_task(Probe(process, "nmos", SIZE, 4, biases, ("r_frozen",)))[:, 0]
    return 100 / (100 + ohms)


def test_hafezs_law_ionises_the_drain_with_its_field(core):
    vds = np.array([0.1, 0.3, 1])
    found = ionised_fraction(
        core, 1, {"hafez_gain": 30, "hafez_onset": 0.5}, [(1.8, each, 0) for each in vds]
    )
    rate = 30 * np.exp(-0.5 / (np.hypot(vds, 0.01) - 0.01))
    assert found == pytest.approx((0.1 + rate) / (1 + rate), rel=1e-5)


def test_coolspices_law_ionises_it_with_drain_and_gate_and_never_past_one(core):
    biases = [(vg, vd, 0) for vg in (-1, 1, 1.8) for vd in (0, 0.2, 1.8)]
    found = ionised_fraction(core, 2, {}, biases).reshape(3, 3)
    assert found[0, 0] == pytest.approx(0.1, rel=0.01)
    assert (np.diff(found, axis=0) > 0).all()
    assert (np.diff(found, axis=1) > 0).all()
    assert found.max() <= 1


def test_the_frozen_resistance_is_in_series_with_the_channel(core):
    settings = {"frozen": 2, "cool_rate": 0, "cool_gain": 0}
    added = 0.01 / cold(core, settings, 1.8, 0.01) - 0.01 / cold(core, {}, 1.8, 0.01)
    assert added == pytest.approx(2 * 100 / SIZE[0], rel=0.02)


def test_threshold_and_dibl_corrections_shift_the_gate_voltage(core):
    gates = np.array([0.6, 1, 1.5])
    shifted = cold(core, {"dvth": 0.2, "ddibl": 0.05}, gates + 0.2 - 0.05 * 0.99, 1)
    assert shifted == pytest.approx(cold(core, {}, gates, 1), rel=1e-3, abs=0)


def test_the_swing_correction_steepens_weak_inversion_only(core):
    gates = [0.5, 0.55, 1.8]
    gain = np.log(cold(core, {"steep": 20, "core_vth": 0.8}, gates, 0.1) / cold(core, {}, gates, 0.1))
    assert (gain[1] - gain[0]) / 0.05 == pytest.approx(20, rel=0.02)
    assert gain[2] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "at_low_vds", "at_high_vds"), [("mobility", 0.3, 0.3), ("early", 0.3, 0), ("clm", 0, 0.25)]
)
def test_each_gain_acts_in_its_own_part_of_the_output_curve(core, name, at_low_vds, at_high_vds):
    gain = np.log(cold(core, {name: 0.3}, 1.2, [0.002, 1.8]) / cold(core, {}, 1.2, [0.002, 1.8]))
    assert gain == pytest.approx([at_low_vds, at_high_vds], abs=0.03)


def test_a_barrier_bends_the_output_curve_near_zero(core):
    vds = np.linspace(0, 0.5, 26)
    assert np.diff(cold(core, {"barrier": 1}, 1.8, vds)).argmax() > 2
    assert np.diff(cold(core, {}, 1.8, vds)).argmax() == 0


def test_impact_ionisation_draws_body_current_and_makes_a_kink(core, tmp_path):
    found = in_plain_ngspice(
        corrected(core, {"impact": 0.1}), tmp_path, -269, "op\nprint i(vb) i(vd)", vd=2.4
    )
    assert -found["i(vb)"] / (found["i(vd)"] + found["i(vb)"]) == pytest.approx(0.1, rel=0.1)
    low, high = cold(core, {"kink": 0.05}, 0.9, [0.6, 1.8]) / cold(core, {}, 0.9, [0.6, 1.8])
    assert low == pytest.approx(1, abs=1e-3)
    assert high > 1.1


ROWS = {
    4: {(0.5, 0.2): (0.15, 8), (7, 0.2): (0.1, 0.02), (7, 8): (0.05, 3), (1.5, 1): (0.09, 0.5)},
    77: {(2, 0.2): (0.06, 1), (5, 5): (0.02, 0.1)},
}


@pytest.fixture(scope="module")
def look_up(core):
    planes = [
        table.Plane(
            kelvin,
            {
                (w * 1e-6, l * 1e-6): {"dvth": dvth, "frozen": frozen}
                for (w, l), (dvth, frozen) in rows.items()
            },
        )
        for kelvin, rows in ROWS.items()
    ]
    definitions, corrections = table.expressions(planes, {"frozen"})
    process = corrected(core, corrections, definitions=definitions)
    return lambda size, kelvin: run_task(
        Probe(process, "nmos", size, kelvin, [(1, 1, 0)], ("dvth", "frozen"))
    )[0]


def test_the_table_returns_the_extracted_values_at_the_extracted_points(look_up):
    for kelvin, rows in ROWS.items():
        for size, values in rows.items():
            assert look_up(size, kelvin) == pytest.approx(values, rel=1e-5)


def test_the_table_is_smooth_through_a_size_and_monotonic_between_temperatures(look_up):
    slopes = np.diff([look_up((1.5, 1 + step * 1e-3), 4)[0] for step in (-1, 0, 1)])
    assert slopes[0] == pytest.approx(slopes[1], rel=0.05)
    assert (np.diff([look_up((2, 0.2), kelvin)[0] for kelvin in (4, 10, 30, 50, 77)]) < 0).all()


@pytest.mark.parametrize("size", [(0.1, 0.1), (1000, 0.1), (0.1, 1000), (1000, 1000)])
def test_far_outside_the_table_values_stay_positive_and_within_their_own_span_of_it(look_up, size):
    low, high = (
        each([row for rows in ROWS.values() for row in rows.values()], 0) for each in (np.min, np.max)
    )
    for kelvin in (0.1, 40, 400):
        dvth, frozen = look_up(size, kelvin)
        assert 2 * low[0] - high[0] < dvth < 2 * high[0] - low[0]
        assert low[1] ** 2 / high[1] < frozen < high[1] ** 2 / low[1]
