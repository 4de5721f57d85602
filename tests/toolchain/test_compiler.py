import ctypes
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from engine.sample_tasks import RESISTOR

from pycryo.errors import InputError, SetupError
from pycryo.toolchain import (
    compile_model,
    compiler,
    model_digest,
    model_sources,
    ngspice_library,
    versions,
)

pytestmark = pytest.mark.usefixtures("cold_cache")


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "my models"
    (folder / "include").mkdir(parents=True)
    (folder / "include" / "outer.inc").write_text('`include "inner.inc"\n// `include "unused.inc"\n')
    (folder / "include" / "inner.inc").write_text("`define FACTOR 2\n")
    (folder / "include" / "unused.inc").write_text("")
    path = folder / "Tiny model.va"
    path.write_text('`include "outer.inc"\n' + RESISTOR.replace("gain *", "`FACTOR *"))
    return path


def modules_in(osdi):
    return ctypes.c_uint32.in_dll(ctypes.CDLL(str(osdi)), "OSDI_NUM_DESCRIPTORS").value


def test_sources_are_the_file_and_its_nested_includes(source):
    assert [path.name for path in model_sources(source)] == ["Tiny model.va", "outer.inc", "inner.inc"]


def test_the_digest_follows_the_text_and_not_the_folder(source, tmp_path):
    copy = shutil.copytree(source.parent, tmp_path / "elsewhere") / source.name
    assert model_digest(copy) == model_digest(source)
    (copy.parent / "include" / "inner.inc").write_text("`define FACTOR 3\n")
    assert model_digest(copy) != model_digest(source)


def test_a_changed_include_compiler_or_cpu_never_reuses_an_entry(source, tmp_path, monkeypatch):
    entries = [compile_model(source), compile_model(source, generic=True)]
    (source.parent / "include" / "inner.inc").write_text("`define FACTOR 3\n")
    entries.append(compile_model(source))
    monkeypatch.setattr(compiler, "_native_cpu", lambda: "another machine that shares this home")
    entries.append(compile_model(source))
    (wrapper := tmp_path / "my openvaf").write_text(f'#!/bin/sh\nexec "{compiler.openvaf()}" "$@"\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("PYCRYO_OPENVAF", str(wrapper))
    entries.append(compile_model(source))
    assert len(set(entries)) == 5
    assert [modules_in(entry) for entry in entries] == [1] * 5


def test_a_warm_cache_starts_no_process(source, monkeypatch):
    cold = compile_model(source), ngspice_library(), versions()
    monkeypatch.delattr(subprocess, "Popen")
    assert (compile_model(source), ngspice_library(), versions()) == cold


@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:500], lambda old: b"MZ" + old[2:]])
def test_a_damaged_entry_is_rebuilt(source, damage):
    entry = compile_model(source)
    entry.write_bytes(damage(entry.read_bytes()))
    assert modules_in(compile_model(source)) == 1


def test_four_threads_compile_once(source, monkeypatch):
    calls, real = [], compiler._compile
    monkeypatch.setattr(
        compiler, "_compile", lambda *args, **options: calls.append(1) or real(*args, **options)
    )
    with ThreadPoolExecutor(4) as threads:
        (entry,) = set(threads.map(compile_model, [source] * 4))
    assert (len(calls), modules_in(entry)) == (1, 1)


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\r\n"), ("utf-8-sig", "\r\n"), ("cp1252", "\n")]
)
def test_a_source_compiles_however_it_was_saved(source, encoding, newline):
    for file in model_sources(source):
        file.write_text("// 5 µm at -269 °C\n" + file.read_text(), encoding=encoding, newline=newline)
    assert len(model_sources(source)) == 3
    assert modules_in(compile_model(source)) == 1


def test_a_syntax_error_names_the_file_and_line_and_caches_nothing(source, cold_cache):
    source.write_text(RESISTOR.replace("gain *", "gian *"))
    with pytest.raises(InputError, match=r"Tiny model\.va line 7: .*gian") as raised:
        compile_model(source)
    assert "\n" not in str(raised.value)
    assert not list(cold_cache.rglob("*.osdi"))


@pytest.mark.parametrize("text", ["", '`include "nosuch.inc"\n' + RESISTOR, "not Verilog", "\0ELF"])
def test_a_file_without_a_whole_model_is_bad_input(source, text):
    source.write_text(text)
    with pytest.raises(InputError, match=r"Tiny model\.va"):
        compile_model(source)


def test_a_model_past_the_size_limit_is_refused_at_the_file_that_passes_it(source):
    with (source.parent / "include" / "inner.inc").open("wb") as sparse:
        sparse.truncate(2**30)
    with pytest.raises(InputError, match=r"inner\.inc takes its model past the limit of 16 MB"):
        compile_model(source)


def test_a_model_that_includes_itself_is_bad_input(source):
    (source.parent / "include" / "inner.inc").write_text('`include "outer.inc"\n')
    with pytest.raises(InputError, match="includes itself"):
        compile_model(source)


def test_a_missing_source_is_bad_input(tmp_path):
    with pytest.raises(InputError, match=r"nosuch\.va: No such file"):
        compile_model(tmp_path / "nosuch.va")


def test_a_missing_linker_says_what_to_install(source, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SetupError, match="apt-get install binutils"):
        compile_model(source)


@pytest.mark.parametrize("program", ["/no/such/openvaf", "true"])
def test_a_wrong_compiler_is_named(source, monkeypatch, program):
    monkeypatch.setenv("PYCRYO_OPENVAF", program)
    with pytest.raises(SetupError, match="PYCRYO_OPENVAF"):
        compile_model(source)


def test_a_cache_that_cannot_be_written_names_the_way_out(source, cold_cache):
    cold_cache.write_text("a file is in the way")
    with pytest.raises(SetupError, match="Set PYCRYO_CACHE"):
        compile_model(source)
