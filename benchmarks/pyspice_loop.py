"""The PySpice contender: a script of its own, so that its start-up counts as pycryo's does."""

import sys
from pathlib import Path

import numpy as np
from PySpice.Spice.NgSpice.Shared import NgSpiceShared

ngspice = NgSpiceShared.new_instance()
ngspice.exec_command("osdi ./cryo_ekv.osdi")  # PySpice has no element for it, so the decks are text
for deck in map(Path, sys.argv[1:]):
    ngspice.load_circuit(deck.read_text())
    ngspice.run()
    plot = ngspice.plot(None, ngspice.last_plot)
    np.save(deck.with_suffix(".npy"), [np.asarray(plot[name].to_waveform()) for name in ("time", "n5")])
    ngspice.destroy()
    ngspice.remove_circuit()
