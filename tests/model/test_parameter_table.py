from pycryo.toolchain.osdi import describe
from recipes._parameter_table import PAGE, page


def test_the_manual_lists_every_parameter_as_the_verilog_a_declares_it():
    text = PAGE.read_text("utf-8")
    assert text == page(), "run: make docs"
    assert [name for name in describe("cryo_ekv").parameters if f"`{name}`" not in text] == ["$mfactor"]
