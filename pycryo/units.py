"""Numbers as circuit designers write them: SPICE suffixes in, SI prefixes out, kelvin throughout."""

import math
import numbers
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import TypeVar

from pycryo.errors import InputError

Value = float | str
"""A number in SI units, or text with a SPICE suffix such as "0.15u"."""

Values = Value | Iterable[Value]
"""One value, several, or text such as "1.2,1.8" or "1:1.8:5" (start, stop, count)."""

Temperatures = Values
"""Kelvin: one value, several, or text such as "4,77,300" or "4:300:25" (start, stop, count)."""

T = TypeVar("T", int, float)

ZERO_CELSIUS_K = 273.15
MAX_TEMPERATURE_K = 1000.0
MAX_VALUES = 100_000

_EXPONENTS = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_PREFIXES = dict(zip(range(-18, 15, 3), [*"afpnµm", "", *"kMGT"], strict=True))
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?"
_LIKE_ASCII = str.maketrans({"\N{GREEK SMALL LETTER MU}": "u", "\N{MINUS SIGN}": "-"})


def parse_value(value: Value, name: str, unit: str = "") -> float:
    """A finite number. As in SPICE, `m` is milli in either case, `meg` is mega, and `unit` may follow."""
    number = math.nan
    if isinstance(value, str):
        text = value.strip().casefold().translate(_LIKE_ASCII)
        pattern = rf"({_NUMBER})\s*(meg|[tgkmunpfa])?(?:{re.escape(unit.casefold())})?"
        if match := re.fullmatch(pattern, text):
            # Decimal keeps 1.68u equal to 1.68e-6 to the last bit.
            number = float(Decimal(match[1]).scaleb(_EXPONENTS.get(match[2], 0)))
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
    if not math.isfinite(number):
        raise InputError(f"{name}: {value!r} is not a number. Write it like 1.8, 2e-6 or 0.15u.")
    return number


def parse_length(value: Value, name: str) -> float:
    """A transistor dimension in metres."""
    metres = parse_value(value, name, "m")
    if metres <= 0:
        raise InputError(f"{name} must be above zero, not {value}.")
    if metres > 0.01:
        raise InputError(f"{name} is {metres:g} metres. For micrometres add u, as in {metres:g}u.")
    if metres < 1e-9:
        raise InputError(f"{name} is {metres:g} metres, less than a nanometre. Write it like 0.15u.")
    return metres


def parse_supply(value: Value, name: str = "vdd") -> float:
    """The magnitude of a supply in volts."""
    volts = parse_value(value, name, "V")
    if volts <= 0:
        raise InputError(f"{name} must be above zero, not {value}. Give its magnitude, for a PMOS too.")
    if volts > 100:
        raise InputError(f"{name} is {volts:g} volts. For millivolts add m, as in {volts:g}m.")
    return volts


def parse_capacitance(value: Value, name: str) -> float:
    """A load in farads; zero is allowed."""
    farads = parse_value(value, name, "F")
    if farads < 0:
        raise InputError(f"{name} cannot be negative ({value}).")
    if farads > 1e-3:
        raise InputError(f"{name} is {farads:g} farads. For femtofarads add f, as in {farads:g}f.")
    return farads


def parse_resistance(value: Value, name: str) -> float:
    """A resistance in ohms; zero is allowed."""
    ohms = parse_value(value, name, "ohm")
    if ohms < 0:
        raise InputError(f"{name} cannot be negative ({value}).")
    return ohms


def parse_count(value: Value, name: str, least: int, most: int) -> int:
    """A whole number from `least` to `most`."""
    number = parse_value(value, name)
    if not (number.is_integer() and least <= number <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value}.")
    return int(number)


def parse_stages(value: Value, name: str = "stages") -> int:
    """The length of a ring oscillator."""
    stages = parse_count(value, name, 3, 10_001)
    if stages % 2 == 0:
        raise InputError(f"{name} must be odd: a ring of {stages} inverters latches. Try {stages + 1}.")
    return stages


def parse_temperature(value: Value) -> float:
    """One temperature in kelvin. A trailing K is the unit, never kilo."""
    try:
        text = re.sub(r"\s*[kK]\s*$", "", value) if isinstance(value, str) else value
        kelvin = parse_value(text, "temperature")
    except InputError:
        raise InputError(f"temperature {value!r} is not a number. Give kelvin, as in 4,77,300.") from None
    if kelvin <= 0:
        as_celsius = kelvin + ZERO_CELSIUS_K
        hint = f" ({kelvin:g} Celsius is {as_celsius:g} K)" if as_celsius > 0 else ""
        raise InputError(f"temperature {kelvin:g} is not above zero. Temperatures are in kelvin{hint}.")
    if kelvin > MAX_TEMPERATURE_K:
        raise InputError(f"temperature {kelvin:g} K is above the limit of {MAX_TEMPERATURE_K:g} K.")
    return kelvin


def parse_temperatures(temps: Temperatures) -> tuple[float, ...]:
    """Temperatures in kelvin, in the order given. Lists and ranges mix: "4,10:300:30"."""
    return parse_values(temps, "temps", lambda value, _: parse_temperature(value), "4,77,300 or 4:300:25")


def parse_values(
    values: Values, name: str, parse: Callable[[Value, str], T], example: str = "1,2,5 or 1:5:9"
) -> tuple[T, ...]:
    """One value, a list, or text of values and start:stop:count ranges, each checked by `parse`."""
    if isinstance(values, str):
        values = [item for item in re.split(r"[,;]|(?<![:\s])\s+(?=[\d.+-])", values) if item.strip()]
    parsed: list[T] = []
    for item in values if isinstance(values, Iterable) else [values]:
        is_range = isinstance(item, str) and ":" in item
        parsed += _range(str(item), name, parse, example) if is_range else [parse(item, name)]
        if len(parsed) > MAX_VALUES:
            raise InputError(f"{name} holds more than the limit of {MAX_VALUES} values.")
    if not parsed:
        raise InputError(f"{name} is empty. Give values, as in {example} (start, stop, count).")
    return tuple(parsed)


def _range(text: str, name: str, parse: Callable[[Value, str], T], example: str) -> list[T]:
    parts = text.split(":")
    if len(parts) != 3:
        raise InputError(f"{name}: the range {text!r} must be start:stop:count, as in {example.split()[-1]}.")
    start, stop = parse(parts[0], name), parse(parts[1], name)
    count = parse_count(parts[2], f"the count in {text!r}", 1 if start == stop else 2, MAX_VALUES)
    steps = (start + (stop - start) * index / max(count - 1, 1) for index in range(count))
    return [parse(float(f"{value:.12g}"), name) for value in steps]


def si_prefix(value: float) -> tuple[float, str]:
    """The power of a thousand that suits a value, and its prefix: (1e9, "G")."""
    exponent = 3 * math.floor(math.log10(abs(value)) / 3) if value and math.isfinite(value) else 0
    return (10.0**exponent, _PREFIXES[exponent]) if exponent in _PREFIXES else (1.0, "")


def format_si(value: float, unit: str, digits: int = 4) -> str:
    """A value for people to read: "1.858 GHz"."""
    rounded = float(f"{value:.{digits}g}")
    scale, prefix = si_prefix(rounded)
    return f"{rounded / scale:.{max(digits, 3)}g} {prefix}{unit}"


def format_spice(value: float) -> str:
    """A value for a deck, to twelve digits: "1.68u"."""
    scale, prefix = si_prefix(value) if not 0.1 <= abs(value) < 1e4 else (1.0, "")
    if prefix in ("a", "M"):  # ngspice does not read these as atto and mega everywhere
        return f"{value:.12g}"
    return f"{value / scale:.12g}{prefix.replace('µ', 'u')}"


def format_size(width_m: float, length_m: float) -> str:
    """Width over length in micrometres: "1.68/0.15 um"."""
    return f"{width_m * 1e6:.6g}/{length_m * 1e6:.6g} um"
