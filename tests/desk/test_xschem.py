"""The exported schematics, netlisted by the real xschem, against the benches."""

import os
import shutil
import subprocess

import plain_ngspice
import pytest

import pycryo

needs_xschem = pytest.mark.skipif(not shutil.which("xschem"), reason="xschem is not installed")


def netlisted(folder, name):
    subprocess.run(
        ["xschem", "--no_x", "--no_readline", "--quit", "--netlist", "--spice", f"{name}.sch"],
        cwd=folder / "xschem",
        env={**os.environ, "HOME": str(folder.parent)},
        stdin=subprocess.DEVNULL,
        check=True,
        timeout=60,
    )
    return folder / f"{name}.spice"


@pytest.fixture(params=["sky130", "mosis05-bsim3"])
def exported(request, tmp_path):
    pycryo.export(request.param, tmp_path / "cold models")
    return request.param, lambda name: netlisted(
        tmp_path / "cold models", f"{request.param.replace('-', '_')}_{name}"
    )


@needs_xschem
def test_the_inverter_trips_where_the_bench_does(exported):
    process, netlist = exported
    (bench,) = pycryo.inverter(process, temps=[4], jobs=1)
    assert plain_ngspice.values(netlist("inverter"))["trip"] == pytest.approx(bench.trip_point_v, rel=2e-3)


@needs_xschem
def test_the_ring_runs_at_the_benchs_frequency_in_plain_ngspice_and_over_temperature(exported):
    process, netlist = exported
    deck, bench = netlist("ring"), pycryo.ring(process, temps=[4, 300], stages=5, jobs=1)
    assert plain_ngspice.values(deck)["frequency"] == pytest.approx(bench.frequency_hz[0], rel=0.01)
    sweep = pycryo.run(deck, temps=[300], jobs=1)
    assert (sweep.process.name, sweep.warnings) == (process, [])
    assert sweep.measurements["frequency"][0] == pytest.approx(bench.frequency_hz[1], rel=0.01)


def test_a_second_export_keeps_an_edited_schematic(tmp_path):
    pycryo.export("mosis05-bsim3", tmp_path)
    (schematic := tmp_path / "xschem" / "mosis05_bsim3_ring.sch").write_text("mine")
    pycryo.export("mosis05-bsim3", tmp_path)
    assert schematic.read_text() == "mine"
