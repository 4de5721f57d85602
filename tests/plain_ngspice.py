"""Runs a deck in the plain ngspice program, as a check that shares no code with pycryo's engine."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

from pycryo.toolchain import ngspice_program


def run(deck, *, cwd=None, timeout=120):
    """All that `ngspice -b` prints for a deck file (a Path) or a deck's text (a str).

    It runs in `cwd`, by default the file's folder, and reads the .spiceinit there as it would for a user.
    """
    with tempfile.TemporaryDirectory() as scratch:
        if isinstance(deck, str):
            text, deck = deck, Path(scratch, "deck.cir")
            deck.write_text(text)
        Path(scratch, "spinit").write_text("set num_threads=1\n")
        done = subprocess.run(
            [ngspice_program(), "-b", deck.absolute()],
            cwd=cwd or deck.parent,
            env={**os.environ, "HOME": scratch, "SPICE_SCRIPTS": scratch, "SPICE_USERINIT_DIR": "."},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=timeout,
        )
    # The exit status is 1 for a sound deck whose analyses are all in .control, so only the text tells.
    assert done.returncode >= 0, f"ngspice crashed:\n{done.stdout}"
    assert not re.search(r"^\s*(error|fatal)\b|simulation\(s\) aborted", done.stdout, re.I | re.M), (
        done.stdout
    )
    return done.stdout


def values(deck, **options):
    """Every `name = number` that the deck prints or measures, by its name in lower case."""
    pairs = re.findall(
        r"^\s*(\S+?)\s*=\s*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)(?!\S)", run(deck, **options), re.I | re.M
    )
    return {name.lower(): float(number) for name, number in pairs}
