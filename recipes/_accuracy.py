"""Prints the figures of docs/accuracy.md: python -m recipes._accuracy DATA_FOLDER"""

import sys
from dataclasses import replace
from pathlib import Path

import pycryo
from pycryo.api.fit_result import inside_table
from pycryo.api.score import groups_table
from pycryo.fitting.accuracy import group_errors
from pycryo.fitting.cardtext import with_values
from pycryo.fitting.devices import fit_devices, leave_each_size_out
from recipes import sky130


def errors(folder: Path) -> None:
    fitted = [error for name in sky130.PROCESSES for error in pycryo.score(name, folder).transistors]
    print("The shipped cards:", groups_table(group_errors(fitted)), sep="\n\n", flush=True)
    fits = fit_devices(sky130.measurements(folder), sky130.FOUNDRY, jobs=None)
    left_out = leave_each_size_out(list(fits.values()), jobs=None)
    tables = groups_table(group_errors(left_out)), inside_table(fitted, left_out)
    print("\nWith each size left out in turn:", *tables, "", sep="\n\n")
    for each in sorted(left_out, key=lambda each: -each.rrms)[:12]:
        size = f"{each.w_m * 1e6:g}/{each.l_m * 1e6:g}"
        print(f"{each.rrms * 100:6.1f} %  {each.device} {size} um at {each.temperature_k:g} K")


def ring_ratio() -> None:
    shipped = pycryo.load_process("sky130")
    held = {
        polarity: with_values(each, {"pb_cooling": 0}, "junctions", "as at room temperature")
        for polarity, each in shipped.transistors.items()
    }
    for label, process, cload in [
        ("as shipped", shipped, 0),
        ("junction capacitance held", replace(shipped, **held), 0),
        ("100 fF on every stage", shipped, 100e-15),
    ]:
        cold, warm = pycryo.ring(process, temps=[4, 300], cload=cload).frequency_hz
        print(f"f(4 K) / f(300 K) = {cold / warm:.3f}, f(300 K) = {warm / 1e6:.0f} MHz: {label}")


if __name__ == "__main__":
    ring_ratio()
    errors(Path(sys.argv[1]) / "sky130")
