import numpy as np
import plain_ngspice
import pytest

import pycryo


@pytest.mark.parametrize(
    ("process", "device", "kelvin", "instance"),
    [
        ("sky130", "nmos", 4, "n.x1.n1"),
        ("sky130", "pmos", 300, "n.x1.n1"),
        ("mosis05-bsim3", "nmos", 77, "m.x1.m1"),
    ],
)
def test_the_charts_agree_with_ngspices_operating_point_and_current_gain(
    process, device, kelvin, instance, tmp_path
):
    (point,) = sweep = pycryo.iv(process, device=device, temps=kelvin)
    pycryo.export(process, tmp_path)
    sign = 1 if device == "nmos" else -1
    rows = np.searchsorted(
        point.curves["id_half_a"], np.array([1e-8, 1e-6, 1e-5]) * sweep.w_m / sweep.l_m / 3
    )
    for row in rows:
        at = {name: curve[row] for name, curve in point.curves.items()}
        printed = plain_ngspice.values(
            f"""One bias
.include models.lib
.temp {kelvin - 273.15}
.options gmin=1e-18
vg g 0 {sign * at["swept_v"]} ac 1
vd d 0 {sign * sweep.vdd_v / 2}
x1 d g 0 0 {sweep.process.subcircuit(device)} w={sweep.w_m} l={sweep.l_m}
.control
op
let efficiency = abs(@{instance}[gm] / i(vd))
let gain = @{instance}[gm] / @{instance}[gds]
print efficiency gain
ac lin 1 1k 1k
let transit = 1k * mag(i(vd) / i(vg))
print transit
.endc
.end
""",
            cwd=tmp_path,
        )
        charted = [at[name] for name in ("gm_over_id_half_per_v", "intrinsic_gain", "transit_frequency_hz")]
        assert charted == pytest.approx(
            [printed[name] for name in ("efficiency", "gain", "transit")], rel=0.02
        )
        assert at["id_per_width_a_per_m"] == at["id_half_a"] / sweep.w_m


def test_the_charts_are_written_even_where_nothing_turns_on(tmp_path):
    pycryo.iv("sky130", device="pmos", temps=4, vdd=0.05, out=tmp_path)
    assert (tmp_path / "iv-design.png").stat().st_size > 10_000
