"""What a task sees of ngspice. Expected values are closed forms."""

from functools import partial

import numpy as np
import plain_ngspice
import pytest
from engine import sample_tasks as tasks
from engine.sample_tasks import DIVIDER, RC, RESISTOR, Simulate, amps, tiny

from pycryo.engine import ConvergenceError, run_task, run_tasks, stop_workers
from pycryo.errors import InputError, SimulationError
from pycryo.toolchain import compile_model
from pycryo.toolchain.cache import cache_dir

CACHE = str(cache_dir().parent)


def test_a_divider_divides():
    assert {name: value for name, (value,) in run_task(Simulate(DIVIDER)).items()} == pytest.approx(
        {"a": 3, "b": 1, "v1#branch": -1e-3}
    )


@pytest.mark.parametrize(("name", "value"), [("b", 1), ("V(B)", 1), ("i(v1)", -1e-3)])
def test_vectors_answer_to_their_spice_names(name, value):
    assert run_task(partial(tasks.read, Simulate(DIVIDER), name)) == pytest.approx([value])


@pytest.mark.parametrize("name", ["nowhere", "c", "v(e)"])
def test_a_missing_node_is_an_error_and_never_a_physical_constant(name):
    with pytest.raises(SimulationError, match=r"no vector .*; it has .*v1#branch"):
        run_task(partial(tasks.read, Simulate(DIVIDER), name))


def test_ac_vectors_are_complex():
    result = run_task(Simulate(RC, ("ac dec 3 1k 10meg",)))
    assert result["b"] == pytest.approx(1 / (1 + 2j * np.pi * result["frequency"].real * 1e-6))


def test_a_transient_stops_part_way_and_resumes():
    paused, paused_again, time, volts = run_task(tasks.pause_and_resume)
    assert [paused[-1], paused_again[-1], time[-1]] == pytest.approx([1e-6, 2e-6, 5e-6], abs=3e-9)
    assert np.array_equal(time[: len(paused)], paused)
    assert volts == pytest.approx(1 - np.exp(-time / 1e-6), abs=1e-4)


def test_a_hard_operating_point_does_not_turn_a_later_pause_into_an_error():
    needs_stepping = Simulate("steep\nb1 a 0 i={tanh(10 * (v(a) - 1)) + 1m * v(a)}\nc1 a 0 1n\n")
    solved, (*_, time, _) = run_task(partial(tasks.in_turn, [needs_stepping, tasks.pause_and_resume]))
    assert [solved["a"][0], time[-1]] == pytest.approx([1, 5e-6], rel=1e-3)


def test_a_verilog_a_model_gives_what_plain_ngspice_gives(model, tmp_path):
    task = tiny(model, "tiny r=8 gain=3")
    (tmp_path / "tiny.osdi").write_bytes(compile_model(model).read_bytes())
    control = ".control\npre_osdi ./tiny.osdi\nop\nprint v1#branch\n.endc\n.end\n"
    plain = plain_ngspice.values(task.deck + control, cwd=tmp_path)
    assert amps(run_task(task)) == -plain["v1#branch"] == 3 / 8


@pytest.mark.parametrize(
    "card",
    [
        "tiny(r=4 gain=2)",
        "TINY( r=4 gain=2 )",
        "tiny (r=4 gain=2)",
        "tiny(\n+ r=4\n+ gain=2)",
        "tiny\n+(r=2)",
    ],
)
def test_the_first_parameter_after_a_bracket_counts(model, card):
    assert amps(run_task(tiny(model, card))) == 0.5


def test_an_included_card_never_loses_its_first_parameter_silently(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    task = Simulate('title\nv1 a 0 1\nn1 a 0 card\n.include "my cards.lib"\n', models=(model,))
    (tmp_path / "my cards.lib").write_text(".model card tiny(r=4)\n")
    with pytest.raises(SimulationError, match="space before its opening bracket"):
        run_task(task)
    (tmp_path / "my cards.lib").write_text(".model card tiny (r=4)\n")
    assert amps(run_task(task)) == 0.25


@pytest.mark.parametrize(
    "deck",
    [
        "\ufeff" + DIVIDER.replace("\n", "\r\n"),
        DIVIDER.replace("\n", "\r"),
        DIVIDER.removeprefix("divider"),
        DIVIDER.replace("\n", "\n\n* 4 K ≈ -269 °C\n"),
        DIVIDER + ".END\nr3 b 0 1\n",
    ],
)
def test_a_deck_reads_the_same_however_it_was_saved(deck):
    assert run_task(Simulate(deck))["b"] == pytest.approx([1])


def test_poly_sources_work():
    assert run_task(Simulate(DIVIDER + "e1 y 0 poly(1) a 0 0 0 2\n"))["y"] == pytest.approx([18])


def test_solver_notes_and_a_node_called_error_do_not_fail_a_good_run():
    floating = Simulate("error\nv1 a 0 1\nc1 a error 1p\nc2 error 0 1p\n", ("op", "print all"))
    assert any("singular matrix" in line for line in run_task(partial(tasks.warnings_of, floating)))


@pytest.mark.parametrize(
    ("task", "words"),
    [
        (Simulate(DIVIDER + "x1 a 0 nosuch\n", ()), "unknown subckt"),
        (Simulate(DIVIDER + "n1 a 0 nosuch\n", ()), "nosuch"),
        (Simulate(DIVIDER + "r3 a 0 {nosuch}\n", ()), r"Undefined parameter \[nosuch\]"),
        (Simulate(DIVIDER + ".include nosuch.lib\n", ()), "nosuch.lib"),
        (Simulate(DIVIDER, ("nosuch",)), "no such command"),
        (Simulate(DIVIDER, ("alter r9 1",)), "no such device"),
        (Simulate(DIVIDER, ("dc v9 0 1 1",)), '"v9" is not in the circuit'),
        (Simulate(DIVIDER, ("op", "print v(nosuch)")), "nosuch is not available"),
        (Simulate(DIVIDER, ("tran 1u 2u", "meas tran t when v(b)=7")), "failed"),
        (Simulate(DIVIDER, ("quit",)), "quit"),
    ],
)
def test_errors_carry_the_words_of_ngspice_and_spare_the_next_task(task, words):
    with pytest.raises(SimulationError, match=words) as raised:
        run_task(task)
    assert "\n" not in str(raised.value)
    assert run_task(Simulate(DIVIDER))["b"] == pytest.approx([1])


def test_a_solver_that_gives_up_is_told_apart_from_a_bad_deck():
    (failure,) = run_tasks([Simulate("two sources fight\nv1 a 0 1\nv2 a 0 2\n")])
    assert failure.status == "no_convergence"
    assert isinstance(failure.exception(), ConvergenceError)


@pytest.mark.parametrize(
    ("card", "words"),
    [("tiny r=4 gian=2", "tiny has no parameter 'gian'"), ("tiny r=-1", "r is out of bounds")],
)
def test_a_wrong_verilog_a_card_is_an_error(model, card, words):
    with pytest.raises(SimulationError, match=words):
        run_task(tiny(model, card))


def test_an_unknown_parameter_on_a_native_card_is_only_collected(model):
    deck = tiny(model).deck + "m1 a a 0 0 fet\n.model fet nmos level=49 version=3.1 xyz=3\n"
    warnings = run_task(partial(tasks.warnings_of, Simulate(deck, models=(model,))))
    assert "unrecognized parameter (xyz) - ignored" in warnings


def test_bsim_leaves_no_log_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_task(Simulate(DIVIDER + "m1 a a 0 0 fet\n.model fet nmos level=49 version=3.1\n"))
    assert not list(tmp_path.iterdir())


def test_an_unknown_model_name_is_bad_input():
    with pytest.raises(InputError, match="no Verilog-A model 'nosuch'"):
        run_task(tiny("nosuch"))


def test_an_edited_model_takes_effect_in_the_next_task(tmp_path):
    path = tmp_path / "tiny.va"
    for factor in (2, 3):
        path.write_text(RESISTOR.replace("gain *", f"{factor} *"))
        assert amps(run_task(tiny(path))) == factor / 4


def test_one_task_cannot_have_two_modules_of_one_name(model, tmp_path):
    (other := tmp_path / "other.va").write_text(RESISTOR.replace("gain *", "2 *"))
    with pytest.raises(SimulationError, match=r"two Verilog-A models .* tiny"):
        run_task(partial(tasks.in_turn, [tiny(model), tiny(other)]))


@pytest.mark.parametrize(
    "commands",
    [
        ("option temp=100", "op"),
        ("set temp=100",),
        ("option reltol=0.5 method=gear",),
        ("save a", "stop when time > 1n"),
        ("set ngbehavior=ps", "set num_threads=4"),
        ("let leftover = 1", "define twice(x) 2*x", "alias go op"),
        ("setseed 7", "let noise = sgauss(0)"),
    ],
)
def test_nothing_of_one_task_reaches_the_next(commands):
    warm = "warm\nv1 a 0 pulse(0 1 0 1u)\nr1 a b 1k tc1=0.01\nc1 b 0 1n\n"
    listings = [
        partial(tasks.say, text) for text in ("setcirc", "setplot", "set", "define", "print sgauss(0)")
    ]
    look = partial(tasks.in_turn, [*listings, Simulate(warm, ("tran 0.1u 2u",))])
    stop_workers()
    fresh, _, after = run_tasks([look, Simulate(warm, commands), look], jobs=1)
    np.testing.assert_equal(after, fresh)


def test_no_start_up_file_on_the_machine_changes_a_result(tmp_path, monkeypatch):
    for name in (".spiceinit", "spice.rc", "spinit"):
        (tmp_path / name).write_text("option temp=127\nset num_threads=8\n")
    for variable in ("HOME", "SPICE_USERINIT_DIR", "SPICE_SCRIPTS"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    deck = "warm\nv1 a 0 1\nr1 a 0 1 tc1=0.01\n"
    monkeypatch.setenv("PYCRYO_CACHE", CACHE)
    stop_workers()
    result, variables = run_task(partial(tasks.in_turn, [Simulate(deck), partial(tasks.say, "set")]))
    assert amps(result) == 1
    assert "num_threads\t1" in variables
    # The same files do change a simulator that reads them.
    assert plain_ngspice.values(deck + ".control\nop\nprint i(v1)\n.endc\n", cwd=tmp_path)["i(v1)"] == -0.5


def test_bsim4_limits_a_card_however_often_its_name_has_been_seen():
    card = ".model n nmos level=54 version=4.8 toxe=4n vth0=0.5 rdsw=0 a1=0 a2=1.5"
    deck = f"BSIM4\n{card}\nv1 a 0 1.8\nm1 a a 0 0 n w=1u l=1u\n"
    fresh = plain_ngspice.values(f"{deck}.control\nop\nprint i(v1)\n.endc\n.end\n")["i(v1)"]
    currents = [each["v1#branch"][0] for each in run_tasks([Simulate(deck)] * 3, jobs=1)]
    assert currents == pytest.approx([fresh] * 3, rel=1e-5)
