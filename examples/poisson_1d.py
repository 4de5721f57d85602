"""Poisson's equation across a buried-channel PMOS, by finite volumes and Newton's method.

An independent check of cryo_ekv's closed form: it takes nothing from pycryo, and assumes no
depletion edge and no charge sheet. Statistics are Boltzmann's, and both dopants may freeze out.
"""

from dataclasses import dataclass

import numpy as np
from scipy.constants import Boltzmann, elementary_charge, epsilon_0
from scipy.linalg import solve_banded
from scipy.optimize import brentq
from scipy.special import expit

SILICON, OXIDE = 11.7 * epsilon_0, 3.9 * epsilon_0
IONISATION = 0.045  # eV, of boron and of phosphorus


@dataclass(frozen=True)
class Stack:
    """An n+ gate, an oxide, and a box of boron in an n-well. SI units; the defaults are Sim and Kuo's,
    but for the well, which they do not give."""

    boron: float = 7e22
    depth: float = 0.2e-6
    oxide: float = 25e-9
    well: float = 2.5e22
    kelvin: float = 77.0

    @property
    def kt(self):
        return Boltzmann * self.kelvin / elementary_charge

    @property
    def gap(self):
        return 1.17 - 4.73e-4 * self.kelvin**2 / (self.kelvin + 636)

    @property
    def states(self):
        return 2.4e25 * (self.kelvin / 300) ** 1.5

    @property
    def cox(self):
        return OXIDE / self.oxide

    @property
    def well_level(self):
        """The well's Fermi level less its conduction band edge, in volts."""

        def net(level):
            ionised = self.well * expit(-(level + IONISATION) / self.kt - np.log(2))
            return ionised - self.states * np.exp(level / self.kt)

        return brentq(net, -self.gap / 2, 0.05, xtol=1e-12)


@dataclass(frozen=True)
class Solution:
    x: np.ndarray  # metres below the surface
    potential: np.ndarray  # volts above the neutral well, a row for each bias
    holes: np.ndarray  # mobile charge, C/m^2
    frozen: np.ndarray  # charge of the holes that sit on acceptors, C/m^2
    gate: np.ndarray  # C/m^2


def solve(stack, vg, v_channel=0.0, nodes=500):
    """The stack at each gate voltage and hole quasi-Fermi potential, both from the well."""
    kt, level = stack.kt, stack.well_level
    layer = stack.depth * np.linspace(0, 1, nodes // 2) ** 2.5
    reach = 1.5 * np.sqrt(2 * SILICON * (1.5 + np.max(np.abs(v_channel))) / (elementary_charge * stack.well))
    x = np.concatenate([layer, stack.depth + reach * np.linspace(0, 1, nodes // 2)[1:]])
    step = np.diff(x)
    faces = np.concatenate([[0], x[:-1] + step / 2, x[-1:]])
    cell = elementary_charge * np.diff(faces)
    acceptors = elementary_charge * stack.boron * np.diff(np.minimum(faces, stack.depth))
    coupling = SILICON / step

    psi = np.zeros_like(x)
    rows = []
    for gate, channel in zip(*np.broadcast_arrays(np.atleast_1d(vg), v_channel), strict=True):
        for _ in range(2000):
            electron_level = (level + psi) / kt
            hole_level = (channel - psi - level - stack.gap) / kt
            electrons = cell * stack.states * np.exp(electron_level)
            holes = cell * stack.states * np.exp(hole_level)
            donors_ionised = expit(-electron_level - IONISATION / kt - np.log(2))
            acceptors_full = expit(hole_level + IONISATION / kt + np.log(4))

            charge = holes - electrons + cell * stack.well * donors_ionised - acceptors * (1 - acceptors_full)
            flux = coupling * np.diff(psi)
            # The gate's Fermi level lies at its conduction band edge.
            on_gate = stack.cox * (gate - level - psi[0])
            residual = charge + np.append(flux, 0) - np.append(-on_gate, flux)

            trapping = cell * stack.well * donors_ionised * (1 - donors_ionised)
            trapping += acceptors * acceptors_full * (1 - acceptors_full)
            diagonal = (holes + electrons + trapping) / kt
            diagonal += np.append(coupling, 0) + np.append(stack.cox, coupling)
            bands = [np.append(0, -coupling), diagonal, np.append(-coupling, 0)]
            change = solve_banded((1, 1), bands, residual, check_finite=False)
            if np.max(np.abs(change)) < 1e-9:
                break
            psi = psi + kt * np.arcsinh(change / kt)  # damped, because the charges are exponential
        else:
            raise RuntimeError(f"Poisson's equation did not converge at a gate voltage of {gate:g} V")
        rows.append((psi, holes.sum(), (acceptors * acceptors_full).sum(), on_gate))
    return Solution(x, *map(np.array, zip(*rows, strict=True)))
