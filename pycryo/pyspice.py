"""Cryogenic transistors in a PySpice circuit.

pyspice.nmos(circuit, 1, "out", "in", circuit.gnd, circuit.gnd, w="1.68u", l="0.15u")
analysis = pyspice.simulator(circuit, temperature_k=4).operating_point()
"""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypedDict, Unpack

from PySpice.Probe.WaveForm import WaveForm
from PySpice.Spice.BasicElement import SubCircuitElement
from PySpice.Spice.ElementParameter import ElementNamePositionalParameter
from PySpice.Spice.NgSpice.Shared import Plot, Vector
from PySpice.Spice.Simulation import CircuitSimulator
from PySpice.Unit import u_A, u_Degree, u_F, u_Hz, u_Ohm, u_S, u_s, u_V, u_W

from pycryo import units
from pycryo.api.sweep import DEFAULT_PROCESS
from pycryo.errors import InputError, SimulationError
from pycryo.netlists import cold
from pycryo.netlists.analyses import Analysis
from pycryo.netlists.points import run_deck
from pycryo.netlists.reading import parse_netlist
from pycryo.processes import Polarity, Process, ProcessLike, load_process
from pycryo.processes.cards import did_you_mean
from pycryo.units import Value

__all__ = ["CircuitWarning", "nmos", "pmos", "simulator"]

_UNITS = {
    "time": u_s,
    "voltage": u_V,
    "current": u_A,
    "frequency": u_Hz,
    "capacitance": u_F,
    "admittance": u_S,
    "impedance": u_Ohm,
    "power": u_W,
    "temp-sweep": u_Degree,
}
# All that PySpice's vectors ask of its own bridge to ngspice, which is never loaded.
_TYPES = SimpleNamespace(
    type_to_unit=_UNITS.get, simulation_type=SimpleNamespace(voltage="voltage", current="current")
)


class CircuitWarning(UserWarning):
    """The circuit did not run quite as written: another model stood in, say, or a line was ignored."""


class _Settings(TypedDict, total=False):
    process: ProcessLike
    w: Value
    l: Value
    m: Value
    ad: Value
    as_: Value
    pd: Value
    ps: Value


class _Transistor(SubCircuitElement):  # type: ignore[misc]
    subcircuit_name = ElementNamePositionalParameter(position=0, key_parameter=False)  # not inherited
    process: Process

    def copy_to(self, netlist: Any) -> Any:
        copy = super().copy_to(netlist)
        copy.process = self.process
        return copy


class _Level(WaveForm):  # type: ignore[misc]
    """One figure. PySpice's users write `float(analysis.out)`, which numpy refuses from version 2.4."""

    def __float__(self) -> float:
        return float(self.as_ndarray().item())


def nmos(
    netlist: Any, name: object, drain: Any, gate: Any, source: Any, body: Any, **settings: Unpack[_Settings]
) -> Any:
    """Add an NMOS of `process` (sky130 by default) to a Circuit or SubCircuit, and return the element.

    `w`, `l`, `ad`, `as_`, `pd` and `ps` are in SI units: numbers, PySpice units, text such as "1.68u",
    or "{expressions}". The process supplies those left out. `m` counts transistors in parallel.
    """
    return _add("nmos", netlist, name, (drain, gate, source, body), settings)


def pmos(
    netlist: Any, name: object, drain: Any, gate: Any, source: Any, body: Any, **settings: Unpack[_Settings]
) -> Any:
    """Add a PMOS, as for `nmos`."""
    return _add("pmos", netlist, name, (drain, gate, source, body), settings)


def simulator(
    circuit: Any,
    *,
    temperature_k: Value,
    process: ProcessLike | None = None,
    mapping: Mapping[str, str] | None = None,
) -> Any:
    """What `circuit.simulator()` gives, at a temperature in kelvin and with ngspice in a worker.

    Each analysis also has `coverage`, `transistors`, `measurements`, `analyses` and `log`, like a point
    of `pycryo.run`. `process` and `mapping` serve the devices of included netlists, as they do there.
    """
    kelvin = units.parse_temperature(_plain(temperature_k))
    return _Simulator(circuit, kelvin, None if process is None else load_process(process), mapping or {})


def _add(
    polarity: Polarity, netlist: Any, name: object, nodes: tuple[Any, ...], settings: Mapping[str, Any]
) -> Any:
    known = _Settings.__annotations__
    for key in settings.keys() - known.keys():
        raise InputError(
            f"{polarity} takes no {key!r}.{did_you_mean(key, known)} It takes {', '.join(known)}."
        )
    for word in map(str, (name, *nodes)):
        if len(word.split()) != 1 or any(mark in word for mark in "=;\n"):
            raise InputError(f"{word!r} cannot name a transistor or a node. Use one word.")
    process = load_process(settings.get("process", DEFAULT_PROCESS))
    process.transistor(polarity)
    parameters = {key.rstrip("_"): _spice(key, value) for key, value in settings.items() if key != "process"}
    element = _Transistor(netlist, name, process.subcircuit(polarity), *nodes, **parameters)
    element.process = process
    return element


def _plain(value: Any) -> Any:
    """A value with a PySpice unit as a number."""
    return float(value) if hasattr(value, "prefixed_unit") else value


def _spice(key: str, value: Any) -> str:
    if isinstance(value, str) and value.startswith("{") and value.isprintable():
        return value
    value = _plain(value)
    number = units.parse_length(value, key) if key in ("w", "l") else units.parse_value(value, key)
    if number < 0 or (key == "m" and number == 0):
        raise InputError(f"{key} must be above zero, not {value}.")
    return f"{number:.12g}"


def _processes(netlist: Any) -> Iterator[Process]:
    yield from (each.process for each in netlist.elements if isinstance(each, _Transistor))
    for subcircuit in netlist.subcircuits:
        yield from _processes(subcircuit)


class _Simulator(CircuitSimulator):  # type: ignore[misc]
    SIMULATOR = "ngspice"

    def __init__(
        self, circuit: Any, kelvin: float, process: Process | None, mapping: Mapping[str, str]
    ) -> None:
        super().__init__(circuit, temperature=kelvin - units.ZERO_CELSIUS_K)
        self._process, self._mapping = process, mapping

    def __str__(self) -> str:
        # PySpice forgets `all` among the saved vectors each time that it writes the deck.
        saved = set(self._saved_nodes)
        text: str = super().__str__()
        self._saved_nodes: set[str] = saved
        return text

    def _run(self, analysis_method: str, *args: Any, **kwargs: Any) -> Any:
        super()._run(analysis_method, *args, **kwargs)
        netlist = parse_netlist(str(self), "the circuit", Path.cwd())
        self.reset_analysis()
        deck = cold.make_cold(netlist, self._chosen(), self._mapping)
        (point,) = run_deck(deck, [round(float(self.temperature) + units.ZERO_CELSIUS_K, 9)])
        if not point.ok:
            raise SimulationError(point.reason)
        telling = (each for each in point.warnings if "ignored" in each or not each.startswith("ngspice: "))
        for text in (*deck.warnings, *telling):
            warnings.warn(text, CircuitWarning, stacklevel=3)
        analysis = self._as_pyspice(list(point.analyses.values())[-1])
        analysis.coverage, analysis.transistors = point.coverage, point.transistors
        analysis.measurements, analysis.analyses = point.measurements, point.analyses
        analysis.log = point.log
        return analysis

    def _chosen(self) -> list[Process]:
        found: dict[str, Process] = {}
        for process in filter(None, (self._process, *_processes(self.circuit))):
            if found.setdefault(process.name, process) != process:
                raise InputError(
                    f"the circuit has two different processes called {process.name}. Rename one."
                )
        return list(found.values()) or [load_process(DEFAULT_PROCESS)]

    def _as_pyspice(self, analysis: Analysis) -> Any:
        plot = Plot(self, analysis.kind)
        for name, values in analysis.items():
            plot[name] = Vector(_TYPES, name, analysis.types[name], values)
        result = plot.to_analysis()
        if analysis.scale is None:
            for group in (result.nodes, result.branches, result.internal_parameters):
                for waveform in group.values():
                    waveform.__class__ = _Level
        return result
