"""Choosing an ngspice: the one named, else the machine's, else one fetched into the cache."""

import os
import platform
import shutil
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pycryo.errors import SetupError
from pycryo.toolchain import cache, debian
from pycryo.toolchain.compiler import openvaf
from pycryo.toolchain.probe import OLDEST_VERSION, UnsuitableError, probe_model, prove

_NEEDED = f"ngspice {OLDEST_VERSION} or later with OSDI"
_LIBRARY_NAMES = ("libngspice.so.0", "libngspice.so", "libngspice.0.dylib", "libngspice.dylib")

# Debian's program is linked to X11, which a server lacks and the loader has to be shown.
_LAUNCHER = f"""\
#!/bin/sh
here=$(dirname "$(readlink -f "$0")")/usr/bin
LD_LIBRARY_PATH="$here/{debian.SUPPORT}${{LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}}" exec "$here/ngspice" "$@"
"""


@dataclass(frozen=True)
class Part:
    """The library or the program: the two come in separate packages."""

    name: str
    variable: str
    packages: tuple[str, ...]
    packaged_as: str


# The library's code models, which POLY sources need, are in the program's package.
LIBRARY = Part("libngspice", "PYCRYO_NGSPICE", ("libngspice0", "ngspice"), "usr/lib/*/libngspice.so.0")
PROGRAM = Part("the ngspice program", "PYCRYO_NGSPICE_PROGRAM", ("ngspice",), "usr/bin/ngspice")


@dataclass(frozen=True)
class Installation:
    path: Path
    version: str


def ngspice_library() -> Path:
    """A libngspice that has been proved to run OSDI models, fetched first if need be."""
    return locate(LIBRARY).path


def ngspice_program() -> Path:
    """An ngspice program that has been proved to run OSDI models, fetched first if need be."""
    return locate(PROGRAM).path


def locate(part: Part, *, fetch: bool = True, recheck: bool = False) -> Installation:
    """The first suitable copy. An earlier proof of the same file is trusted unless `recheck` is set."""
    if chosen := os.environ.get(part.variable):
        try:
            return _proved(part, _named(part, chosen), recheck=recheck)
        except UnsuitableError as error:
            raise SetupError(
                f"{part.variable} names {chosen}, but {error}. pycryo needs {_NEEDED}: correct or unset it."
            ) from error

    rejected = ""
    for path in (*_on_machine(part), *_in_cache(part)):
        try:
            return _proved(part, path, recheck=recheck)
        except UnsuitableError as error:
            rejected += f" {path} will not do: {error}."

    by_hand = f"Install {_NEEDED} ({part.name}), and set {part.variable} if it is in an unusual place."
    release = debian.codename()
    if not release or not fetch:
        way_out = "Run 'pycryo setup' to fetch it." if release else by_hand
        raise SetupError(f"{part.name} was not found in a usable version.{rejected} {way_out}")
    probe_model()  # a fault of the compiler should not read as a failed download
    try:
        return _fetch(part, release)
    except SetupError as error:
        raise SetupError(f"could not fetch {part.name}: {str(error).rstrip('.')}. {by_hand}") from error


def _proved(part: Part, path: Path, *, recheck: bool) -> Installation:
    key = f"{part.name} {cache.fingerprint(path)} with {cache.fingerprint(openvaf())}"
    if not recheck:
        if version := cache.recall(f"accepted {key}"):
            return Installation(path, version)
        if reason := cache.recall(f"rejected {key}"):
            raise UnsuitableError(reason)
    try:
        version = prove(path, is_library=part is LIBRARY)
    except UnsuitableError as error:
        cache.remember(f"accepted {key}", "")
        if error.lasting:
            cache.remember(f"rejected {key}", str(error))
        raise
    cache.remember(f"accepted {key}", version)
    return Installation(path, version)


def _named(part: Part, chosen: str) -> Path:
    path = Path(chosen).expanduser().absolute()
    names = _LIBRARY_NAMES if part is LIBRARY else ("ngspice",)
    for candidate in (path, *(path / name for name in names)):
        if candidate.is_file():
            return candidate
    raise UnsuitableError(f"{part.name} is not there")


def _on_machine(part: Part) -> Iterator[Path]:
    if part is PROGRAM:
        if found := shutil.which("ngspice"):
            yield Path(found).absolute()
        return
    # ctypes.util.find_library would start ldconfig and gcc on every run, and gives no path.
    multiarch = sysconfig.get_config_var("MULTIARCH") or f"{platform.machine()}-linux-gnu"
    folders = [folder for folder in os.environ.get("LD_LIBRARY_PATH", "").split(":") if folder]
    for prefix in (sys.prefix, sys.base_prefix, "/usr/local", "/opt/homebrew", "/usr"):
        folders += [f"{prefix}/lib/{multiarch}", f"{prefix}/lib64", f"{prefix}/lib"]
    paths = (Path(folder, name) for folder in folders for name in _LIBRARY_NAMES)
    yield from dict.fromkeys(path.resolve() for path in paths if os.access(path, os.R_OK))


def _home(part: Part, release: str | None) -> Path:
    return cache.cache_dir() / "ngspice" / f"{part.packages[0]}-{release}-{platform.machine()}"


def _in_cache(part: Part) -> list[Path]:
    pattern = part.packaged_as if part is LIBRARY else "ngspice"
    return [path for path in _home(part, debian.codename()).glob(pattern) if os.access(path, os.R_OK)]


def _fetch(part: Part, release: str) -> Installation:
    home = _home(part, release)
    with cache.building(home):
        for path in _in_cache(part):  # another program may have fetched it while we waited
            try:
                return _proved(part, path, recheck=True)
            except UnsuitableError:
                break
        print(f"pycryo: fetching {part.name} from Debian into {home} (once only)", file=sys.stderr)
        debian.unpack(part.packages, part.packaged_as, release=release, destination=home)
        if part is PROGRAM:
            cache.store(home / "ngspice", _LAUNCHER.encode())
            (home / "ngspice").chmod(0o755)
        return _proved(part, _in_cache(part)[0], recheck=True)
