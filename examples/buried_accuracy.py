"""How far the buried channel's closed form is from Poisson's equation on random stacks.

    python examples/buried_accuracy.py

None of these stacks had a part in choosing the closed form's constants.
"""

import numpy as np
from delayed_turn_off import closed_form, delay, gate_error, numerical
from poisson_1d import Stack


def random_stacks(kelvin, count, seed=5):
    """Wells of 1e16 to 4e17 cm^-3, with depths and oxides that shrink as their depletion widths do."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        well = 1e22 * 40 ** rng.uniform()
        scale = np.sqrt(Stack.well / well)
        depth, oxide = scale * rng.uniform([60e-9, 10e-9], [220e-9, 35e-9])
        yield Stack(boron=well * rng.uniform(1.5, 3.6), depth=depth, oxide=oxide, well=well, kelvin=kelvin)


def worst_error(stack, exact):
    return np.abs(gate_error(closed_form(stack), exact)).max()


def main():
    for kelvin in (50, 77, 150, 300):
        errors = {"delayed turn-off": [], "none": []}
        for stack in random_stacks(kelvin, 40):
            exact = numerical(stack)
            interval, _ = delay(stack, exact)
            errors["delayed turn-off" if interval else "none"].append(1e3 * worst_error(stack, exact))
        for kind, mv in errors.items():
            if mv:
                summary = f"median {np.median(mv):.0f}, worst {max(mv):.0f} mV"
                print(f"{kelvin:3} K, {kind:16} {len(mv):2} stacks: {summary}")


if __name__ == "__main__":
    main()
