"""A run takes the place of the last one in its folder, and of nothing else."""

import pytest

import pycryo
from pycryo.cli import main


def names(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*")}


def test_a_rerun_leaves_only_its_own_results_and_what_the_user_touched(tmp_path):
    deck, reused, fresh = tmp_path / "deck.cir", tmp_path / "reused", tmp_path / "fresh"
    deck.write_text("*\nv1 a 0 1\nr1 a 0 1k\n.control\ndc v1 0 1 1\nwrdata a.txt a\n.endc\n")
    pycryo.run(deck, temps=[4, 77], out=reused)
    (reused / "run_77K.log").write_text("annotated")
    (reused / "run-notes.csv").write_text("mine")

    deck.write_text("*\nv1 a 0 1\nr1 a 0 1k\n.op\n")
    sweep = pycryo.run(deck, temps=4, out=reused)
    assert names(reused) == names(sweep.save(fresh)) | {"run_77K.log", "run-notes.csv"}

    (fresh / ".pycryo-run.json").unlink()  # as after `cp fresh/* elsewhere`
    sweep.save(fresh)


def test_a_study_without_samples_drops_the_spread_of_the_last_one(tmp_path):
    pycryo.study("iv", temps=4, samples=2, out=tmp_path)
    assert "study-spread.csv" in names(tmp_path)
    pycryo.study("iv", temps=4, out=tmp_path)
    assert "study-spread.csv" not in names(tmp_path)


@pytest.mark.parametrize(
    ("command", "name"),
    [("iv", "iv.csv"), ("study iv", "study.json"), ("ring", "decks/models.lib"), ("export", "models.lib")],
)
def test_a_file_of_the_users_with_the_name_of_a_result_is_kept(tmp_path, capfd, command, name):
    (tmp_path / "decks").mkdir()
    (tmp_path / name).write_text("* a week in the lab\n")
    assert main([*command.split(), "--out", str(tmp_path)]) == 2
    assert name in capfd.readouterr().err
    assert (tmp_path / name).read_text() == "* a week in the lab\n"


def test_an_export_replaces_that_of_another_process(tmp_path):
    for process in ("mosis05-freezeout", "mosis05-bsim3", "sky130"):
        library, *_ = pycryo.export(process, tmp_path)
    assert "sky130_nmos" in library.read_text()
