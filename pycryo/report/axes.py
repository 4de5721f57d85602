"""The look that all plots share. Marks and line styles say how far measurements back each point."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pycryo.benches.points import Point
from pycryo.report.tables import MEANINGS
from pycryo.units import si_prefix

BLUE, ORANGE, RED, GREY = "#1f5fa8", "#d9730d", "#b3261e", "#5b6470"
_LINES = {"measured": "-", "interpolated": "--", "extrapolated": ":"}
_MOST_CURVES = 8
_MOST_NOTES = 4


def new_figure(
    title: str, subtitle: str, layout: list[list[str]], **grid: Any
) -> tuple[Figure, dict[str, Axes]]:
    figure = Figure(figsize=(10.5, 6.2), dpi=150)
    figure.set_layout_engine("constrained", rect=(0.005, 0.005, 0.99, 0.895), hspace=0.05, wspace=0.04)
    figure.text(0.015, 0.955, title, fontsize=14, fontweight="bold", parse_math=False)
    figure.text(0.015, 0.918, subtitle, fontsize=10, color=GREY, parse_math=False)
    panels: dict[str, Axes] = figure.subplot_mosaic(layout, **grid)  # type: ignore[arg-type]
    for axes in panels.values():
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e8eb", linewidth=0.7)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9)
    return figure, panels


def legend(axes: Axes, **options: Any) -> None:
    """A legend whose labels stay text, whatever a user's file put in them."""
    if options.get("handles") or axes.get_legend_handles_labels()[0]:
        box = axes.legend(fontsize=8.5, framealpha=0.85, edgecolor="none", **options)
        for text in box.get_texts():
            text.set_parse_math(False)
            text.set_text(textwrap.fill(text.get_text(), 62, max_lines=3))


def label_y(axes: Axes, name: str, unit: str, values: Sequence[float]) -> float:
    """Label the axis with the prefix that suits these values, and return its scale."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)] or [1.0]
    wide = max(sizes) > 100 * min(sizes)
    scale, prefix = (1.0, "") if wide or not unit else si_prefix(max(sizes))
    if wide:
        axes.set_yscale("log", nonpositive="mask")
    axes.set_ylabel(f"{name} ({prefix}{unit})" if unit else name)
    return scale


def figures_of(points: Sequence[Point], key: str) -> list[float]:
    return [math.nan if (value := getattr(point, key)) is None else value for point in points]


def against_temperature(
    axes: Axes, points: Sequence[Point], key: str, scale: float, *, colour: str = BLUE, label: str = ""
) -> None:
    ordered = sorted(points, key=lambda point: point.temperature_k)
    kelvin = np.array([point.temperature_k for point in ordered])
    values = np.array(figures_of(ordered, key)) / scale
    axes.plot(kelvin, values, color=colour, linewidth=1.5, label=label)
    for conditions in MEANINGS:
        chosen = [point.ok and point.coverage.conditions == conditions for point in ordered]
        axes.plot(kelvin[chosen], values[chosen], **_mark(conditions, colour))
    if failed := [point.temperature_k for point in ordered if not point.ok]:
        axes.plot(failed, [0.03] * len(failed), "x", color=RED, transform=axes.get_xaxis_transform())
    if not np.isfinite(values).any():
        axes.set_yticks([])

    axes.set_xlabel("Temperature (K)")
    if kelvin[-1] > 10 * kelvin[0] and np.median(kelvin) < kelvin[-1] / 3:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(ticker.FixedLocator([0.01, 0.1, 1, 2, 4, 10, 20, 40, 77, 150, 300, 600]))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_locator(ticker.NullLocator())


def one_figure(axes: Axes, points: Sequence[Point], key: str, name: str, unit: str) -> None:
    against_temperature(axes, points, key, label_y(axes, name, unit, figures_of(points, key)))


def marks_key(points: Sequence[Point]) -> list[Line2D]:
    """Legend entries for the marks that `against_temperature` used."""
    present = {point.coverage.conditions for point in points if point.ok}
    entries = [
        Line2D([], [], label=f"simulated, {meaning}", **_mark(conditions, BLUE))
        for conditions, meaning in MEANINGS.items()
        if conditions in present
    ]
    if statuses := sorted({point.status for point in points if not point.ok}):
        entries.append(Line2D([], [], marker="x", color=RED, linestyle="", label=" or ".join(statuses)))
    return entries


def curve_styles(points: Sequence[Point], most: int = _MOST_CURVES) -> list[tuple[Point, dict[str, Any]]]:
    """A legible number of the points that have curves, each with its colour, line style and label."""
    ordered = sorted((point for point in points if point.ok), key=lambda point: point.temperature_k)
    count = min(len(ordered), most)
    chosen = [ordered[round(index)] for index in np.linspace(0, len(ordered) - 1, count)]
    return [
        (
            point,
            {
                "color": colormaps["plasma"](shade),
                "linestyle": _LINES[point.coverage.conditions],
                "linewidth": 1.4,
                "label": f"{point.temperature_k:.4g} K, {MEANINGS[point.coverage.conditions]}",
            },
        )
        for point, shade in zip(chosen, np.linspace(0.05, 0.75, count), strict=True)
    ]


def explain_conditions(figure: Figure, points: Sequence[Point]) -> None:
    """A footnote on why points are not at measured conditions."""
    notes = dict.fromkeys(
        f"{point.coverage.conditions.capitalize()} ({point.coverage.reason})"
        for point in points
        if point.coverage.conditions != "measured"
    )
    if notes:
        text = "\n".join(textwrap.fill(note, 160) for note in list(notes)[:_MOST_NOTES])
        figure.supxlabel(text, x=0.015, ha="left", fontsize=8, color=GREY, parse_math=False)


def _mark(conditions: str, colour: str) -> dict[str, Any]:
    return {
        "linestyle": "",
        "marker": "v" if conditions == "extrapolated" else "o",
        "markersize": 6.5,
        "markeredgewidth": 1.3,
        "color": colour,
        "markerfacecolor": colour if conditions == "measured" else "white",
        "zorder": 3,
    }
