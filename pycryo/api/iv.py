"""`pycryo.iv`."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pycryo import units
from pycryo.api.sweep import DEFAULT_PROCESS, DEFAULT_TEMPERATURES, Folder, Sweep, check_writable
from pycryo.benches.iv import IvBench, IvPoint
from pycryo.benches.points import run_benches
from pycryo.processes import Polarity, ProcessLike, load_process
from pycryo.report.tables import Column
from pycryo.units import Temperatures, Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class IvSweep(Sweep[IvPoint]):
    """One transistor against temperature. Each point's `curves` hold its currents, as magnitudes."""

    polarity: Polarity
    w_m: float
    l_m: float
    vdd_v: float

    _bench = "iv"
    _columns = (
        Column("threshold_v", "Threshold", "V"),
        Column("swing_v_per_decade", "Swing", "V/dec"),
        Column("peak_gm_over_id_per_v", "Peak gm/Id", "/V"),
        Column("on_current_a", "On current", "A"),
        Column("off_current_a", "Off current", "A"),
    )

    def plot(self) -> Figure:
        from pycryo.report.plots import iv_figure

        return iv_figure(*self._headings(), self.points, self.vdd_v)

    def _headings(self) -> tuple[str, str]:
        device = self.process.transistor(self.polarity).device
        size = f"W/L {self.w_m * 1e6:g}/{self.l_m * 1e6:g} µm"
        return f"{self.process.name} {self.polarity.upper()} ({device})", f"{self.vdd_v:g} V, {size}"

    def _settings(self) -> Mapping[str, Any]:
        return {"device": self.polarity, "vdd_v": self.vdd_v, "w_m": self.w_m, "l_m": self.l_m}


def iv(
    process: ProcessLike = DEFAULT_PROCESS,
    *,
    temps: Temperatures | None = None,
    device: str | None = None,
    vdd: Value | None = None,
    w: Value | None = None,
    l: Value | None = None,
    out: Folder | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> IvSweep:
    """Simulate one transistor's curves, threshold, swing and gm/Id at each temperature.

    `device` is "nmos", "pmos" or a device's name; by default the NMOS, if the process has one.
    Values are in SI units and kelvin, or text with a SPICE suffix; the process supplies those left out.
    """
    kelvin = DEFAULT_TEMPERATURES if temps is None else units.parse_temperatures(temps)
    process = load_process(process)
    polarity, defaults = process.polarity_of(device), process.defaults
    default_width = defaults.wn if polarity == "nmos" else defaults.wp
    w_m = default_width if w is None else units.parse_length(w, "w")
    l_m = defaults.l if l is None else units.parse_length(l, "l")
    vdd_v = defaults.vdd if vdd is None else units.parse_supply(vdd)
    check_writable(out)

    benches = [IvBench(process, polarity, w_m, l_m, vdd_v, temperature) for temperature in kelvin]
    points = run_benches(benches, description="I-V", jobs=jobs, executor=executor)
    sweep = IvSweep(process=process, points=points, polarity=polarity, w_m=w_m, l_m=l_m, vdd_v=vdd_v)
    if out is not None:
        sweep.save(out)
    return sweep
