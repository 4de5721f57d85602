"""The figure of the noise bench."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from pycryo.benches.noise import NoisePoint
from pycryo.report import axes as style
from pycryo.units import format_si


def noise_figure(title: str, subtitle: str, points: Sequence[NoisePoint], footnote: str) -> Figure:
    """A colour for each temperature; the line is heavier for a larger current."""
    figure, panels = style.new_figure(title, subtitle, [["drain", "gate"]])
    good = [point for point in points if point.ok]
    firsts = {point.temperature_k: point for point in reversed(good)}
    for first, line in style.curve_styles(list(firsts.values()), most=4):
        group = sorted(
            (each for each in good if each.temperature_k == first.temperature_k), key=lambda p: p.id_a or 0
        )
        for point, width in zip(group, np.linspace(0.9, 2.4, len(group)), strict=True):
            look = line | {
                "linewidth": width,
                "label": f"{line['label']}, {format_si(point.id_a or 0, 'A', 2)}",
            }
            for panel, key in (("drain", "sid_a2_per_hz"), ("gate", "svg_v2_per_hz")):
                panels[panel].loglog(point.curves["frequency_hz"], np.sqrt(point.curves[key]), **look)
    panels["drain"].set(xlabel="Frequency (Hz)", ylabel="Drain-current noise (A/√Hz)")
    panels["gate"].set(xlabel="Frequency (Hz)", ylabel="Input-referred noise (V/√Hz)")
    style.legend(panels["gate"], loc="upper right")
    figure.supxlabel(footnote, x=0.015, ha="left", fontsize=8, color=style.GREY, parse_math=False, wrap=True)
    return figure
