"""Monte Carlo on synthetic coefficients: Pelgrom's law is the expected value."""

import json
from functools import partial

import numpy as np
import plain_ngspice
import pytest
from bench_tasks import deck_vectors
from mismatched import ORIGIN, with_mismatch
from scipy import stats

import pycryo
from pycryo.benches.deck import Deck
from pycryo.benches.inverter import TIMED_STAGE
from pycryo.benches.mismatch import Chip
from pycryo.benches.stage import FAINT_CURRENTS
from pycryo.cli import main
from pycryo.engine import run_tasks

AVTO, AKP = 4e-9, 2e-8
MARTIN_SIZES_UM = [(12.6, 12.6), (12.6, 1.75), (0.77, 12.6), (1.75, 1.75), (0.77, 0.77), (0.49, 0.35)]


@pytest.fixture(scope="module")
def process():
    return with_mismatch(avto=AVTO, akp=AKP)


def sampling_error(count):
    """Three and a half standard errors of a standard deviation."""
    return 3.5 / np.sqrt(2 * (count - 1))


def test_deviates_are_independent_standard_normals():
    chips = [Chip(3, sample) for sample in range(2000)]
    places = [("nmos", 1), ("pmos", 1), ("nmos", 2)]
    z = np.array([[x for place in places for x in chip.deviates(*place).values()] for chip in chips])
    assert stats.kstest(z.ravel(), "norm").pvalue > 0.01
    assert np.abs(np.corrcoef(z.T) - np.eye(9)).max() < 4 / np.sqrt(len(chips))


def test_a_seed_names_the_same_chip_in_every_release():
    # By hand: the first six bytes of SHA-256("1 1 1 nmos z_vto"), as a fraction of 2**48.
    assert Chip(1, 1).deviates("nmos")["z_vto"] == pytest.approx(
        stats.norm.ppf(0xF50FD386CAD9 / 2**48), abs=1e-6
    )


# The current is proportional to KP only without series resistance, which takes back part of any change.
@pytest.mark.parametrize(
    ("kelvin", "akp", "card"), [(4, 0, {}), (77, AKP, {"rsd": 0}), (300, AKP, {"rsd": 0})]
)
@pytest.mark.parametrize(("w", "l"), MARTIN_SIZES_UM)
def test_the_current_spread_follows_gm_over_id_from_weak_to_strong_inversion(w, l, kelvin, akp, card):
    process = with_mismatch(avto=AVTO, akp=akp, **card)
    chips = [Chip(1, sample) for sample in range(300)]
    device = f"sky130_nmos w={w}u l={l}u"
    lines = ["vg g 0 0", "vd d 0 1.8", "vnominal d nominal 0", f"xnominal nominal g 0 0 {device}"]
    lines += [f"x{row} d g 0 0 {device} {chip.parameters('nmos')}" for row, chip in enumerate(chips)]
    names = ["xnominal.n1[gm]", *(f"x{row}.n1[ids]" for row in ["nominal", *range(len(chips))])]
    lines += [*(f".save @n.{name}" for name in names), ".dc vg 0.3 1.8 0.05"]
    (vectors,) = run_tasks([partial(deck_vectors, Deck("Chips", kelvin, FAINT_CURRENTS, lines), process)])
    gm, nominal, *currents = (vectors[f"@n.{name}"] for name in names)

    on = nominal > 1e-13 * w / l
    efficiency = (gm / nominal)[on]
    expected = np.hypot(efficiency * AVTO, akp) / np.sqrt(2 * w * l * 1e-12)
    assert efficiency.max() > 20 > 2 > efficiency.min()
    spread = np.log(np.array(currents)[:, on]).std(axis=0, ddof=1)
    assert spread == pytest.approx(expected, rel=sampling_error(len(chips)))


def test_a_sample_is_the_same_chip_at_every_temperature_and_for_any_number_of_workers():
    process = with_mismatch(avto=AVTO, avto_cold=0.5)
    one, two = (pycryo.iv(process, temps=[4, 300], samples=6, seed=5, jobs=jobs) for jobs in (1, 2))
    assert one.to_dict() == two.to_dict()
    cold, warm = one.monte_carlo.threshold_v - one.threshold_v[:, None]
    z = np.array([Chip(5, sample).deviates("nmos")["z_vto"] for sample in range(1, 7)])
    assert warm == pytest.approx(z * AVTO / np.sqrt(2 * 1.68e-6 * 0.15e-6), rel=0.02)
    assert cold == pytest.approx(warm * np.exp(0.5), rel=0.03)
    other = pycryo.iv(process, temps=300, samples=6, seed=6).monte_carlo.threshold_v
    assert not np.isin(other, one.monte_carlo.threshold_v).any()


def test_an_inverters_trip_point_moves_with_its_own_two_thresholds():
    sweep = pycryo.inverter(with_mismatch(avto=AVTO), temps=300, samples=6)
    chips = [Chip(1, sample) for sample in range(1, 7)]
    z = np.array([[chip.deviates(each, TIMED_STAGE)["z_vto"] for each in ("nmos", "pmos")] for chip in chips])
    shifts = sweep.monte_carlo.trip_point_v[0] - sweep.trip_point_v[0]
    (nmos, pmos), *_ = np.linalg.lstsq(z * AVTO / np.sqrt(2 * 1.68e-6 * 0.15e-6), shifts, rcond=None)
    # Raising one threshold and lowering the other by as much moves the whole curve, but for DIBL.
    assert nmos > 0 > pmos
    assert nmos - pmos == pytest.approx(1, abs=0.15)


def test_a_rings_spread_averages_out_over_its_stages(process):
    count, stages = 24, 9
    ring = pycryo.ring(process, temps=300, stages=stages, samples=count)
    chain = pycryo.inverter(process, temps=300, samples=count).monte_carlo
    delays = chain.delay_fall_s + chain.delay_rise_s
    ratio = (delays.std() / delays.mean()) / (ring.monte_carlo.frequency_hz.std() / ring.frequency_hz[0])
    # A weak stage also slows the next one's input, which the delay of one stage leaves out.
    assert np.sqrt(stages) / 2 < ratio < np.sqrt(stages) * 1.5
    assert ring.monte_carlo.frequency_hz.mean() == pytest.approx(ring.frequency_hz[0], rel=3e-3)


def test_exported_cards_draw_pelgroms_spread_in_plain_ngspice(process, tmp_path):
    pycryo.export(process, tmp_path)
    count = 300

    def thresholds(switch, seed):
        lines = [f"x{row} d d 0 0 sky130_nmos w=1u l=1u" for row in range(count)]
        prints = [f"print @n.x{row}.n1[vth]" for row in range(count)]
        head = ["Mismatch", ".include models.lib", switch, f".options seed={seed}", "vd d 0 1"]
        deck = "\n".join([*head, *lines, ".control", "op", *prints, ".endc", ".end\n"])
        values = plain_ngspice.values(deck, cwd=tmp_path)
        return np.array([values[f"@n.x{row}.n1[vth]"] for row in range(count)])

    first, again, other = (thresholds(".param sky130_nmos_mismatch=1", seed) for seed in (1, 1, 2))
    assert first.std() == pytest.approx(AVTO / 1e-6 / np.sqrt(2), rel=sampling_error(count))
    assert first.tolist() == again.tolist() != other.tolist()
    assert np.ptp(thresholds("*", 1)) == 0


def test_every_output_says_what_the_spread_rests_on(process, tmp_path, capfd):
    folder, out = process.save(tmp_path / "process"), tmp_path / "out"
    assert main(["iv", "--process", str(folder), "--temps", "4", "--samples", "3", "--out", str(out)]) == 0
    assert ORIGIN in capfd.readouterr().out
    assert ORIGIN in (out / "iv-spread.csv").read_text()
    sampled = json.loads((out / "iv.json").read_text())["monte_carlo"]
    assert ORIGIN in sampled["basis"][0]
    thresholds = [point["threshold_v"] for point in sampled["points"]]
    assert sampled["spread"][0]["std"] == pytest.approx(np.std(thresholds, ddof=1))
    assert (out / "iv-spread.png").stat().st_size > 10_000


@pytest.mark.parametrize("bench", [pycryo.iv, pycryo.inverter, pycryo.ring])
def test_a_process_without_mismatch_figures_is_refused(bench):
    for process in ("mosis05-bsim3", with_mismatch()):
        with pytest.raises(pycryo.InputError, match="no mismatch figures"):
            bench(process, samples=3)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"seed": 2}, "Give samples"), ({"samples": 0}, "whole number"), ({"samples": 10**6}, "limit")],
)
def test_senseless_sampling_is_refused(process, options, words):
    with pytest.raises(pycryo.InputError, match=words):
        pycryo.ring(process, **options)
