import hashlib
import json
import shutil
import subprocess
from pathlib import Path

import pytest

from pycryo.errors import SetupError
from pycryo.toolchain import debian, doctor, ngspice, ngspice_library, ngspice_program, versions

pytestmark = pytest.mark.usefixtures("cold_cache")


@pytest.fixture
def bare_machine(cold_cache, monkeypatch):
    monkeypatch.delenv("PYCRYO_NGSPICE")
    monkeypatch.delenv("PYCRYO_NGSPICE_PROGRAM", raising=False)
    monkeypatch.setattr(ngspice, "_on_machine", lambda part: [])


def copy_of(library, folder):
    folder.mkdir(parents=True)
    if (support := library.parent / debian.SUPPORT).is_dir():
        shutil.copytree(support, folder / debian.SUPPORT)
    return Path(shutil.copy(library, folder / "libngspice.so.0"))


def test_the_library_is_version_44_or_later():
    assert int(versions()["ngspice"][:2]) >= 44


def test_a_library_is_found_by_its_versioned_name_alone(library, tmp_path, monkeypatch):
    copy = copy_of(library, tmp_path / "my lib")
    monkeypatch.delenv("PYCRYO_NGSPICE")
    monkeypatch.setenv("LD_LIBRARY_PATH", str(copy.parent))
    assert ngspice_library() == copy


def test_an_unsuitable_library_is_passed_over_for_the_next(library, tmp_path, monkeypatch):
    (tmp_path / "libngspice.so.0").write_text("not a library")
    copy = copy_of(library, tmp_path / "good")
    monkeypatch.delenv("PYCRYO_NGSPICE")
    monkeypatch.setenv("LD_LIBRARY_PATH", f"{tmp_path}:{copy.parent}")
    assert ngspice_library() == copy


def test_a_named_library_is_proved_again_when_it_changes_and_never_replaced(library, tmp_path, monkeypatch):
    copy = copy_of(library, tmp_path / "lib")
    monkeypatch.setenv("PYCRYO_NGSPICE", str(copy.parent))
    assert ngspice_library() == copy
    copy.write_bytes(b"damaged")
    with pytest.raises(SetupError, match=r"PYCRYO_NGSPICE names .* does not start"):
        ngspice_library()


@pytest.mark.parametrize(("banner", "words"), [("39", "version 39"), ("46", "did not run an OSDI model")])
def test_an_old_ngspice_or_one_without_osdi_is_refused(tmp_path, monkeypatch, banner, words):
    (program := tmp_path / "ngspice").write_text(f"#!/bin/sh\necho '** ngspice-{banner}'\n")
    program.chmod(0o755)
    monkeypatch.setenv("PYCRYO_NGSPICE_PROGRAM", str(program))
    with pytest.raises(SetupError, match=words):
        ngspice_program()


def test_other_systems_are_told_what_to_install(bare_machine, monkeypatch):
    monkeypatch.setattr(debian, "codename", lambda: None)
    with pytest.raises(SetupError, match="Install ngspice 44 or later with OSDI"):
        ngspice_library()


def test_doctor_fetches_nothing_and_names_the_cure(bare_machine, cold_cache, monkeypatch):
    monkeypatch.setattr(debian, "codename", lambda: "bookworm")
    health = doctor()
    assert not health.ok
    assert "pycryo setup" in str(health)
    assert not list(cold_cache.rglob("libngspice*"))


def test_doctor_reports_every_tool_and_does_not_need_the_program(library, monkeypatch):
    monkeypatch.setattr(ngspice, "_on_machine", lambda part: [])
    monkeypatch.delenv("PYCRYO_NGSPICE_PROGRAM", raising=False)
    report = json.loads(json.dumps(doctor().to_dict()))
    findings = {finding["name"]: finding for finding in report["findings"]}
    assert report["ok"]
    assert {"cache", "OpenVAF", "linker", "cryo_ekv"} <= findings.keys()
    assert str(library) in findings["libngspice"]["detail"]
    assert not findings["ngspice program"]["ok"]


@pytest.mark.skipif(not shutil.which("apt-get"), reason="needs apt")
class TestFetching:
    """The real apt, against a mirror in a local folder."""

    @pytest.fixture
    def mirror(self, bare_machine, library, tmp_path, monkeypatch):
        root = tmp_path / "mirror"
        copy_of(library, tmp_path / "libngspice0/usr/lib/any")
        root.mkdir()
        architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
        index = ""
        for package in ngspice.LIBRARY.packages:
            control = f"Package: {package}\nVersion: 46\nArchitecture: all\nDescription: test\n"
            (folder := tmp_path / package / "DEBIAN").mkdir(parents=True)
            folder.chmod(0o755)
            (folder / "control").write_text(control)
            archive = root / f"{package}.deb"
            subprocess.run(
                ["dpkg-deb", "-Znone", "-b", folder.parent, archive], check=True, capture_output=True
            )
            index += f"{control}Filename: {archive.name}\n{checksum(archive)}\n"
        (folder := root / f"dists/bookworm-backports/main/binary-{architecture}").mkdir(parents=True)
        (folder / "Packages").write_text(index)
        monkeypatch.setattr(debian, "codename", lambda: "bookworm")
        monkeypatch.setattr(debian, "_mirror", lambda release: f"file:{root}")
        return root

    @pytest.fixture
    def trusted_mirror(self, mirror, monkeypatch):
        monkeypatch.setattr(debian, "_source_options", lambda: "[trusted=yes] ")

    def test_first_use_fetches_says_so_and_mends_a_damaged_copy(self, trusted_mirror, cold_cache, capsys):
        fetched = ngspice_library()
        assert fetched.is_relative_to(cold_cache)
        assert ngspice_library() == fetched
        assert capsys.readouterr().err.count("fetching libngspice") == 1
        size = fetched.stat().st_size
        fetched.write_bytes(b"damaged")
        assert ngspice_library().stat().st_size == size

    def test_an_unsigned_mirror_is_refused_and_leaves_nothing(self, mirror, cold_cache):
        with pytest.raises(
            SetupError, match=r"could not fetch libngspice: apt-get update failed.*Release file.*Install"
        ):
            ngspice_library()
        assert not [path for path in cold_cache.glob("*/ngspice/*") if path.is_dir()]


def checksum(file):
    return f"Size: {file.stat().st_size}\nSHA256: {hashlib.sha256(file.read_bytes()).hexdigest()}\n"
