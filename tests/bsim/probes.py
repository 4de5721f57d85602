"""Tasks that read a module's own operating point."""

from dataclasses import dataclass

import numpy as np

from pycryo.benches.deck import Deck
from pycryo.processes import Process


@dataclass(frozen=True)
class Probe:
    """The named values of the Verilog-A module, at each (vg, vd, vb) of an NMOS."""

    process: Process
    polarity: str
    size_um: tuple
    kelvin: float
    biases: list
    names: tuple

    def __call__(self, ngspice):
        sign, (width, length) = 1 if self.polarity == "nmos" else -1, self.size_um
        lines = [f"v{pin} {pin} 0 0" for pin in "gdb"]
        lines.append(f"x1 d g 0 b {self.process.subcircuit(self.polarity)} w={width}u l={length}u")
        Deck("Probe", self.kelvin, {"reltol": 1e-7}, lines).load(ngspice, self.process)
        rows = []
        for bias in self.biases:
            for pin, volts in zip("gdb", bias, strict=True):
                ngspice.command(f"alter v{pin} {sign * volts}")
            ngspice.command("op")
            for name in self.names:
                ngspice.command(f"let found = @n.x1.x1.n1[{name}]")
                rows.append(ngspice.vector("found")[0])
        return np.reshape(rows, (-1, len(self.names)))
