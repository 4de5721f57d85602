"""Unpacking a Debian package into the user's cache, without root and without changing the system."""

import platform
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from pycryo.errors import SetupError
from pycryo.toolchain.tools import last_words, run_tool

SUPPORT = "support"  # the folder, beside a fetched binary, of shared libraries that the machine lacks

_KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")


def codename() -> str | None:
    """This Debian release's name, or None on any other system."""
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        return None
    return release.get("VERSION_CODENAME") if release.get("ID") == "debian" else None


def unpack(packages: Sequence[str], binary: str, *, release: str, destination: Path) -> None:
    """Replace `destination` by the packages' files. `binary` is a glob for the first's, which must run."""
    package = packages[0]
    # Debian 12 itself has ngspice 39, without OSDI. Later releases need no backport.
    suite = f"{release}-backports" if release == "bookworm" else release
    with tempfile.TemporaryDirectory(prefix=".fetch-", dir=destination.parent) as scratch:
        apt = _PrivateApt(Path(scratch), release)
        apt.update(suite)
        apt.run("download", *packages)
        tree = apt.extract(apt.home, "tree")
        file = next(tree.glob(binary), None)
        if file is None:
            raise SetupError(f"the package {package} of {suite} has no {binary}")
        if _missing_libraries(file):
            apt.update(release, suite)
            only_download = ("--download-only", "--reinstall", "--no-install-recommends", "--yes")
            apt.run("install", *only_download, f"{package}/{suite}")
            _supply_libraries(file, apt.extract(apt.archives, "dependencies"))
        shutil.rmtree(destination, ignore_errors=True)
        tree.rename(destination)


class _PrivateApt:
    """apt with its own lists and archives, but the machine's mirror, proxy and signature check."""

    def __init__(self, home: Path, release: str) -> None:
        self.home = home
        self.archives = home / "cache" / "archives"
        self._mirror = _mirror(release)
        for folder in (self.archives / "partial", home / "lists" / "partial", home / "empty"):
            folder.mkdir(parents=True)
        # The machine's hooks would clean or refresh the machine's own caches.
        hooks = ("Pre-Invoke", "Post-Invoke", "Post-Invoke-Success")
        (home / "apt.conf").write_text("".join(f"#clear APT::Update::{hook};\n" for hook in hooks))

    def update(self, *suites: str) -> None:
        lines = (f"deb {_source_options()}{self._mirror} {suite} main\n" for suite in dict.fromkeys(suites))
        (self.home / "sources.list").write_text("".join(lines))
        self.run("update", "--error-on=any")

    def run(self, *arguments: str) -> None:
        settings = {
            "Dir::Etc::SourceList": self.home / "sources.list",
            "Dir::Etc::SourceParts": self.home / "empty",
            "Dir::State::lists": self.home / "lists",
            "Dir::State::extended_states": self.home / "extended_states",
            "Dir::Cache": self.home / "cache",
            "Dir::Cache::archives": self.archives,
            "Dir::Log": self.home / "empty",
            "Debug::NoLocking": "true",
            "Acquire::Languages": "none",
            "Acquire::Retries": "2",
        }
        options = [f"--option={name}={value}" for name, value in settings.items()]
        command: list[str | Path] = ["apt-get", "-qq", "-c", self.home / "apt.conf", *options, *arguments]
        status, output = run_tool(command, cwd=self.home)
        if status:
            raise SetupError(f"apt-get {arguments[0]} failed: {last_words(output)}")

    def extract(self, folder: Path, name: str) -> Path:
        tree = self.home / name
        for archive in folder.glob("*.deb"):
            status, output = run_tool(["dpkg-deb", "--extract", archive, tree])
            if status:
                raise SetupError(f"cannot unpack {archive.name}: {last_words(output)}")
        return tree


def _source_options() -> str:
    """Debian's own keys; without that file, apt checks against all the keys that the machine trusts."""
    return f"[signed-by={_KEYRING}] " if _KEYRING.is_file() else ""


def _mirror(release: str) -> str:
    """The archive from which this machine gets its own release."""
    fields = "$(RELEASE) $(COMPONENT) $(REPO_URI)"
    _, output = run_tool(["apt-get", "indextargets", "--no-release-info", "--format", fields])
    mirrors: list[str] = re.findall(rf"^(?:{release}|\w*stable) main (?!cdrom:)(\S+)$", output, re.MULTILINE)
    if not mirrors:
        raise SetupError(f"apt has no source for '{release} main'")
    # Vendors' repositories use the release's name too, and have no backports.
    return min(mirrors, key=lambda mirror: not mirror.rstrip("/").endswith("/debian"))


def _missing_libraries(binary: Path) -> set[str]:
    # A relative path, because the loader splits its search path at colons.
    _, output = run_tool(["ldd", f"./{binary.name}"], cwd=binary.parent, env={"LD_LIBRARY_PATH": SUPPORT})
    return set(re.findall(r"(\S+) => not found", output))


def _supply_libraries(binary: Path, donors: Path) -> None:
    """Copy only what the loader cannot find, so that nothing shadows a library of the machine."""
    support = binary.parent / SUPPORT
    support.mkdir(exist_ok=True)
    while missing := _missing_libraries(binary):
        for name in missing:
            donor = next((path for path in donors.rglob(name) if path.is_file()), None)
            if donor is None or (support / name).exists():
                raise SetupError(f"{binary.name} needs {name}, which its dependencies do not supply")
            shutil.copy(donor, support / name)
