"""mosis05-freezeout: the published MOSIS cards inside the resistors of Jia, Sun and Shi's Table 1."""

from dataclasses import replace
from pathlib import Path

from pycryo.fitting.bsim.subcircuits import with_jia
from pycryo.processes import Process, load_process
from pycryo.processes.foundry.library import core_of
from pycryo.resources import CIRCUITS_DIR

# Each parameter, then its terms in 1/L, 1/W and 1/(L W).
TABLE_1 = {
    "pt": (60, 0, 0, 0),
    "prd0": (691.09146, 8.51941e-2, 2.450215e-3, -1.569387e-6),
    "prdg": (1.479858e3, -1.906e-3, 0, -6.48e-9),
    "prdg1": (-186.566723, 1.019089e-4, 0, 1.11702e-9),
    "ppd0": (14.196826, -3.628186e-6, 0, -9.204412e-13),
    "ppdg": (-2.446277, 1.200869e-6, 0, 1.240918e-12),
    "prb0": (0.320492, -1.84e-7, 1.507937e-7, -9e-14),
    "prs0": (7366.587, 0.49376, 1.011042, -7.9894e-7),
    "prsg": (2.173915, 1.487414e-7, -5.484208e-7, 0),
    "prb1": (-0.373859, 1.134189e-7, 1.019439e-7, 0),
}
# The paper shows only 20/0.5 and 20/20. At L = 0.5 um, its prd0 is negative below W = 18 um.
SIZES_SHOWN = {"w_low": 20e-6, "w_high": 20e-6, "l_low": 0.5e-6, "l_high": 20e-6}


def process() -> Process:
    published = load_process("mosis05-bsim3")
    card = SIZES_SHOWN | {
        term + name: value
        for name, values in TABLE_1.items()
        for term, value in zip(("", "l", "w", "p"), values, strict=True)
        if value
    }
    transistors = {
        polarity: replace(
            with_jia(each, polarity, core_of(each), card),
            evidence="illustration",
            origin=f"core of {each.origin}; resistors of Jia, Sun and Shi, for the NMOS of another process",
            backed=(),
        )
        for polarity, each in published.transistors.items()
    }
    description = (
        "An illustration: the MOSIS 0.5 um BSIM3 cards inside another process's freeze-out resistors"
    )
    return replace(published, name="mosis05-freezeout", family="", description=description, **transistors)


def build(_: Path) -> None:
    process().save(CIRCUITS_DIR / "processes" / "mosis05-freezeout")
