"""Options that give the solver a better chance, for a second try at a point that did not converge."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

Options = Mapping[str, float | str]

_PATIENT: Options = {"method": "gear", "itl1": "2000", "itl2": "2000", "itl4": "500"}

# The first only costs time. The second is ngspice's own current tolerance, which blurs faint leakage.
SAFER_OPTIONS: tuple[Options, ...] = (_PATIENT, {**_PATIENT, "abstol": 1e-12, "gmin": 1e-15})

_in_force: ContextVar[Options | None] = ContextVar("options", default=None)


def options_in_force() -> Options:
    return _in_force.get() or {}


@contextmanager
def overriding(options: Options) -> Iterator[None]:
    """Every deck that is loaded meanwhile has these options in place of its own."""
    token = _in_force.set(options)
    try:
        yield
    finally:
        _in_force.reset(token)


def as_text(options: Options) -> str:
    return " ".join(
        f"{name}={value if isinstance(value, str) else format(value, '.3g')}"
        for name, value in options.items()
    )
