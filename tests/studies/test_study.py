import csv
import json
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import pytest
from bench_tasks import Crash
from mismatched import ORIGIN, with_mismatch

import pycryo
from pycryo.cli import main
from pycryo.resources import VA_DIR
from pycryo.studies import runner
from pycryo.studies.grid import Grid
from pycryo.toolchain import ngspice_library


def saved_points(store):
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"file:{store}?mode=ro", uri=True)) as file:
        return file.execute("select count(*) from points").fetchone()[0]
    return 0


def test_a_study_holds_what_the_bench_gives_at_each_combination(tmp_path):
    study = pycryo.study("ring", stages=5, vdd="1.6,1.8", cload=["0", "2f"], temps=[4, 300], out=tmp_path)
    assert study.vdd_v.tolist() == [1.6] * 4 + [1.8] * 4
    assert study.cload_f.tolist() == [0, 0, 2e-15, 2e-15] * 2
    alone = pycryo.ring(stages=5, vdd=1.6, cload="2f", temps=[4, 300])
    assert study.frequency_hz[2:4].tolist() == alone.frequency_hz.tolist()
    assert study.extrapolated[2:4].tolist() == alone.extrapolated.tolist()
    assert json.loads((tmp_path / "study.json").read_text()) == study.to_dict()
    rows = list(csv.DictReader((tmp_path / "study.csv").read_text().splitlines()))
    assert [float(row["power_w"]) for row in rows] == pytest.approx(study.power_w, rel=1e-9)
    assert "Vdd 1.6 V, Load 2 fF" in (tmp_path / "study.html").read_text()
    assert any(
        np.array_equal(line.get_ydata(), alone.frequency_hz / 1e9) for line in study.plot().axes[0].lines
    )
    assert study.to_dataframe().frequency_hz.tolist() == study.frequency_hz.tolist()


def test_a_studys_samples_are_the_chips_of_the_bench(tmp_path):
    options = {"process": with_mismatch(avto=4e-9), "temps": [4, 300], "samples": 3, "seed": 9}
    study = pycryo.study("iv", device="pmos", out=tmp_path, **options)
    assert (
        study.threshold_v.tolist()
        == pycryo.iv(device="pmos", **options).monte_carlo.threshold_v.ravel().tolist()
    )
    assert ORIGIN in str(study)
    assert ORIGIN in (tmp_path / "study-spread.csv").read_text()


@pytest.mark.parametrize(("ending", "keep"), [(signal.SIGKILL, True), (signal.SIGINT, False)])
def test_the_same_command_resumes_after_a_kill_or_ctrl_c(ending, keep, tmp_path, monkeypatch):
    monkeypatch.setenv("PYCRYO_NGSPICE", str(ngspice_library()))
    monkeypatch.setenv("PYCRYO_CACHE", str(tmp_path / "cache"))
    store = tmp_path / ("study.sqlite" if keep else "cache/v1/studies/unfinished.sqlite")
    boot = "import signal, pycryo.cli as c; signal.signal(2, signal.default_int_handler); exit(c.main())"
    command = [sys.executable, "-c", boot, "study", "iv", "--temps", "4:300:30", "--jobs", "1", "--json"]
    command += ["--out", tmp_path] if keep else []
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as first:
        while saved_points(store) < 3 and first.poll() is None:
            time.sleep(0.01)
        first.send_signal(ending)
    resumed = json.loads(subprocess.run(command, capture_output=True, check=True, timeout=300).stdout)
    assert 3 <= resumed["restored"] < 30
    assert resumed["points"] == pycryo.study("iv", temps="4:300:30").to_dict()["points"]
    assert saved_points(store) == (30 if keep else 0)


def test_a_grid_that_grows_keeps_its_points(tmp_path):
    pycryo.study("iv", temps=[4, 300], out=tmp_path)
    assert pycryo.study("iv", temps=[4, 77, 300], vdd=[1.2, 1.8], out=tmp_path).restored == 2


def test_a_changed_card_model_deck_or_seed_never_reuses_a_point(tmp_path, monkeypatch):
    source = shutil.copytree(VA_DIR, tmp_path / "va") / "cryo_ekv.va"
    process = with_mismatch(avto=4e-9)

    def restored(process, **options):
        return pycryo.study("iv", process=process, temps=300, out=tmp_path, **options).restored

    assert [restored(process), restored(process), restored(with_mismatch(avto=5e-9))] == [0, 1, 0]
    assert [restored(process, samples=1, seed=seed) for seed in (1, 2, 1)] == [0, 0, 1]
    assert restored(process, device="pmos") == 0
    own = replace(process, pmos=None, nmos=replace(process.nmos, modules=[str(source)]))
    restored(own)
    with (source.parent / "include" / "smooth.vams").open("a") as include:
        include.write("// edited\n")
    assert [restored(own), restored(own)] == [0, 1]
    # Other deck-writing code finds no point of its own, and no worker that will make one.
    monkeypatch.setattr(runner, "bench_code", lambda: "another release")
    with pytest.raises(pycryo.SetupError, match="another version"):
        restored(process)


def test_a_point_without_figures_costs_only_itself(capfd):
    assert main(["study", "ring", "--stages", "5", "--vdd", "0.2,1.8", "--temps", "4", "--json"]) == 1
    dead, alive = json.loads(capfd.readouterr().out)["points"]
    assert (dead["status"], dead["frequency_hz"], alive["status"]) == ("no-oscillation", None, "ok")


def test_a_point_whose_worker_crashed_is_run_again_and_the_rest_are_kept(tmp_path, monkeypatch):
    sound = Grid.bench_at
    with monkeypatch.context() as patch:
        patch.setattr(Grid, "bench_at", lambda grid, n: Crash(sound(grid, n)) if n == 1 else sound(grid, n))
        assert pycryo.study("iv", out=tmp_path).status.tolist() == ["ok", "failed", "ok"]
    again = pycryo.study("iv", out=tmp_path)
    assert (again.ok, again.restored) == (True, 2)


def test_four_threads_can_run_one_study_into_one_folder(tmp_path):
    with ThreadPoolExecutor(4) as threads:
        studies = list(threads.map(lambda _: pycryo.study("iv", out=tmp_path, jobs=1), range(4)))
    assert all(np.array_equal(each.threshold_v, pycryo.iv().threshold_v) for each in studies)


def test_a_store_of_a_newer_format_or_a_damaged_one_is_refused_and_kept(tmp_path):
    pycryo.study("iv", temps=4, out=tmp_path)
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as file:
        file.execute("pragma user_version = 2")
    with pytest.raises(pycryo.InputError, match="Upgrade pycryo"):
        pycryo.study("iv", temps=4, out=tmp_path)
    assert saved_points(tmp_path / "study.sqlite") == 1
    (tmp_path / "study.sqlite").write_text("not a database\n" * 100)
    with pytest.raises(pycryo.InputError, match="damaged"):
        pycryo.study("iv", temps=4, out=tmp_path)


def test_a_file_describes_a_study_and_keywords_override_it(tmp_path):
    with_mismatch(avto=4e-9).save(tmp_path / "my cards")
    text = 'format = 1\nbench = "iv"\nprocess = "my cards"\n'
    text += '[grid]\ntemps = 4\nw = "1u:2u:3"\n[monte_carlo]\nsamples = 2'
    (path := tmp_path / "widths.toml").write_text(text, encoding="utf-8-sig", newline="\r\n")
    study = pycryo.study(path, temps=77)
    assert study.w_m.tolist() == [1e-6, 1e-6, 1.5e-6, 1.5e-6, 2e-6, 2e-6]
    assert (set(study.temperature_k), study.sample.tolist()) == ({77}, [1, 2] * 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('format = 2\nbench = "iv"', "Upgrade pycryo"),
        ('bench = "iv"', "format = 1"),
        ("format = 1\nbench = [", "not valid TOML"),
        ('format = 1\nbench = "rnig"', "Choose from ring"),
        ('format = 1\nbench = "iv"\nvdd = 1', r"belongs under \[grid\]"),
        ('format = 1\nbench = "iv"\nprocess = 3', "text in quotes"),
        ('format = 1\nbench = "iv"\n[grid]\ntemp = 4', "Did you mean 'temps'"),
        ('format = 1\nbench = "iv"\n[grid]\nstages = 5', "iv has no setting 'stages'"),
        ('format = 1\nbench = "iv"\n[grid]\nvdd = [[1]]', "not a number"),
        ('format = 1\nbench = "ring"\n[grid]\nstages = "5:7:3"', "must be odd"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(text, words, tmp_path):
    (path := tmp_path / "study.toml").write_text(text)
    with pytest.raises(pycryo.InputError, match=words):
        pycryo.study(path)
