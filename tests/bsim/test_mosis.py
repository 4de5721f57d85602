"""Abebe, Tyree and Cockerham's four steps."""

import re
from dataclasses import replace

import numpy as np
import pytest
from bsim.simulated import currents, write_data

import pycryo
from pycryo import InputError
from pycryo.processes import load_process

NINE = ("kt1", "kt1l", "kt2", "ute", "ua1", "ub1", "uc1", "at", "prt")
SIZES = [(20, 20), (20, 0.6), (2.4, 0.6)]
BSIM4 = ".model n nmos level=54 toxe=4n vth0=0.5 k1=0.5 k2=0 u0=0.035 rdsw=200\n"
BSIM4_COLD = {
    # At 77 K, this PRT just cancels RDSWMIN.
    0: "+ kt1=-0.28 kt1l=4n kt2=-0.03 ute=-1.1 ua1=4e-10 ub1=-5e-19 uc1=1e-11 at=5e4 prt=60 rdswmin=44.61\n",
    1: "+ kt1=-0.28 kt1l=4n kt2=-0.03 ute=-1.1 ua1=1e-3 ub1=-2e-3 uc1=1e-3 at=7e-4 prt=1e-3\n",
}


def library(folder, text, settings=""):
    folder.mkdir(exist_ok=True)
    (folder / "cards.lib").write_text(text)
    return f"{folder / 'cards.lib'}{settings}"


@pytest.fixture(scope="module")
def published():
    return load_process("mosis05-bsim3")


@pytest.fixture(scope="module")
def reset(published, tmp_path_factory):
    """The published cards without their temperature parameters, so with BSIM's defaults."""
    text, count = re.subn(rf"(?i)\b({'|'.join(NINE)})\s*=\s*\S+", "", published.nmos.text)
    assert count == 2 * len(NINE)
    return library(tmp_path_factory.mktemp("reset"), text, ",wn=2.4u,wp=4.8u,l=0.6u,ldiff=1.5u")


@pytest.fixture(scope="module")
def fit(published, reset, tmp_path_factory):
    data = write_data(tmp_path_factory.mktemp("data"), published, SIZES, [82])
    return pycryo.fit(data, strategy="mosis", process=reset, jobs=1)


def test_the_published_cards_82_k_curves_come_back_within_2_percent(fit):
    assert np.mean([each.rrms for each in fit.before]) > 0.5
    assert len(fit.transistors) == 2 * len(SIZES)
    assert max(each.rrms for each in fit.transistors) < 0.02


def test_the_31_stage_ring_comes_back_within_1_percent(fit):
    found = pycryo.ring(fit.process, temps=82.15, stages=31, jobs=1).frequency_hz[0]
    assert found == pytest.approx(201.75e6, rel=0.01)  # the published cards in the ngspice program


def test_each_step_takes_the_transistor_that_the_paper_names(fit):
    used = re.findall(r"nmos: step (\d) \(.*\) used (\S+)", "\n".join(fit.notes))
    assert used == [("1", "20/20"), ("2", "20/20"), ("3", "20/0.6"), ("4", "20/0.6")]


@pytest.mark.parametrize("polarity", ["nmos", "pmos"])
def test_nothing_changes_at_the_cards_own_temperature(fit, published, polarity):
    point = (polarity, (4.8, 0.6), 300.15, *np.meshgrid([0.6, 1.5, 5], [0.1, 5], [0, -2]))
    assert currents(fit.process, *point) == pytest.approx(currents(published, *point), rel=1e-9, abs=0)


@pytest.mark.parametrize("tempmod", BSIM4_COLD)
def test_bsim4_takes_the_same_steps(tempmod, tmp_path):
    card = f"{BSIM4}+ tempmod={tempmod}\n"
    truth = load_process(library(tmp_path / "truth", card + BSIM4_COLD[tempmod]))
    data = write_data(tmp_path / "data", truth, [(10, 10), (10, 0.18)], [77])
    base = library(tmp_path, card)
    fit = pycryo.fit(data, strategy="mosis", process=base, jobs=1)
    assert max(each.rrms for each in fit.transistors) < 0.02
    (found,) = fit.parameters["nmos"]
    assert (found["kt1"], found["ute"]) == pytest.approx((-0.28, -1.1), rel=0.1)
    warm = ("nmos", (10, 0.18), 300.15, *np.meshgrid([0.6, 1.8], [0.1, 1.8], [0, -1]))
    assert currents(fit.process, *warm) == pytest.approx(currents(load_process(base), *warm), rel=1e-9, abs=0)
    # ngspice checks a BSIM4 card only the first time, so the card must not lean on what that check mends.
    renamed = replace(fit.process, name="new")
    first, second = (currents(renamed, "nmos", (10, 0.18), 77, 1.8, 0.1) for _ in range(2))
    assert second == pytest.approx(first, rel=1e-9)


def test_a_step_without_its_curves_is_skipped_with_the_reason(published, reset, tmp_path):
    data = write_data(tmp_path, published, [(20, 20)], [82], body_bias=False, polarities=["nmos"])
    fit = pycryo.fit(data, strategy="mosis", process=reset, fixed={"ute": -1}, jobs=1)
    assert re.search(r"step 2 \(kt2, uc1\) was skipped: .* and body bias", "\n".join(fit.notes))
    assert "step 4 (at) was skipped: no transistor under 1.8 um long" in "\n".join(fit.notes)
    assert set(fit.undetermined["nmos"]) == {"kt2", "uc1", "kt1l", "prt", "at"}
    assert fit.parameters["nmos"][0]["ute"] == -1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"temps": 300}, "away from room temperature"),
        ({"temps": 20}, "curves at 50 K or above"),
        ({"process": "sky130"}, "needs plain BSIM3 or BSIM4 cards"),
        ({"strategy": "coolspice"}, "is BSIM3. Use the jia or mosis strategy"),
        ({"fixed": {"vth0": 1}}, "no parameter 'vth0' to fix"),
    ],
)
def test_what_a_strategy_cannot_do_is_refused_before_any_fit(options, message, published, tmp_path):
    data = write_data(tmp_path, published, [(20, 20)], [20, 82, 300], polarities=["nmos"])
    with pytest.raises(InputError, match=message):
        pycryo.fit(data, **{"strategy": "mosis", "process": published, **options})
