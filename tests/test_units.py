import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycryo import InputError, units


@pytest.mark.parametrize(
    "text",
    ["1.68u", "1.68U", "1.68um", "1.68 \N{MICRO SIGN}m", "1.68\N{GREEK SMALL LETTER MU}", "1680n", 1.68e-6],
)
def test_a_width_is_the_same_however_it_is_written(text):
    assert units.parse_length(text, "w") == 1.68e-6


def test_suffixes_mean_what_they_do_in_spice():
    assert [units.parse_resistance(text, "r") for text in ("2M", "2meg", "2kOhm")] == [2e-3, 2e6, 2e3]
    assert [units.parse_capacitance(text, "c") for text in ("2f", "2fF", "2pF")] == [2e-15, 2e-15, 2e-12]


@pytest.mark.parametrize("value", ["", "nan", "inf", "1e999", "1,8", "1.8x", "1 2", float("nan"), True, None])
def test_what_is_not_a_finite_number_is_refused(value):
    with pytest.raises(InputError, match=r"vdd: .* is not a number"):
        units.parse_supply(value)


@pytest.mark.parametrize(
    ("temps", "kelvin"),
    [
        ("300,4,77", (300, 4, 77)),
        ("4K, 77 k,", (4, 77)),
        ("4 77", (4, 77)),
        ("4,100 : 300 : 3", (4, 100, 200, 300)),
        (np.array([4, 77]), (4, 77)),
        (np.float32(4), (4,)),
    ],
)
def test_temperatures_keep_their_order_and_k_is_never_kilo(temps, kelvin):
    assert units.parse_temperatures(temps) == kelvin


@given(st.floats(1e-20, 1e12))
def test_a_value_survives_the_trip_through_a_deck(value):
    assert units.parse_value(units.format_spice(value), "x") == pytest.approx(value, rel=1e-11, abs=0)


def test_rounding_moves_a_value_to_the_next_prefix():
    assert units.format_si(999.99e6, "Hz") == "1 GHz"
