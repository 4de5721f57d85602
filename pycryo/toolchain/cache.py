"""The user's cache: where it is, and how several programs share it safely."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pycryo.errors import SetupError

# Raised whenever an entry's meaning changes, so that two releases never read each other's entries.
_LAYOUT = "v1"


def cache_dir() -> Path:
    """The folder for fetched tools and compiled models. Deleting it loses only time."""
    if chosen := os.environ.get("PYCRYO_CACHE"):
        return Path(chosen).expanduser().absolute() / _LAYOUT
    import platformdirs

    return platformdirs.user_cache_path("pycryo") / _LAYOUT


def digest(*parts: str | bytes) -> str:
    """SHA-256 of a sequence, in which the boundaries between parts count."""
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(os.fsencode(part)).digest())
    return total.hexdigest()


def fingerprint(path: Path) -> str:
    """Identifies a tool without reading its hundred megabytes."""
    status = path.stat()
    return f"{path.resolve()}:{status.st_size}:{status.st_mtime_ns}"


@contextmanager
def building(entry: Path) -> Iterator[None]:
    """Hold the sole right, among threads and programs, to write `entry`. A killed holder frees it."""
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with entry.with_name(f".{entry.name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            try:
                yield
            finally:
                fcntl.flock(lock, fcntl.LOCK_UN)  # closing is not enough if a fork has copied the descriptor
    except OSError as error:
        raise SetupError(
            f"cannot write to the cache {entry.parent}: {error.strerror or error}. "
            "Set PYCRYO_CACHE to a writable folder with free space."
        ) from error


def store(entry: Path, content: bytes) -> None:
    """Write an entry atomically, with the checksum that `is_intact` asks for. Call inside `building`."""
    for path, data in ((entry, content), (_seal(entry), digest(entry.name, content).encode())):
        scratch = path.with_name(f".{path.name}.part")
        try:
            scratch.write_bytes(data)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


def is_intact(entry: Path) -> bool:
    """Whether the entry exists and is, byte for byte, what was stored under its name."""
    try:
        return _seal(entry).read_bytes() == digest(entry.name, entry.read_bytes()).encode()
    except OSError:
        return False


def recall(key: str) -> str | None:
    """What `remember` stored about a tool, which saves starting it again."""
    entry = _fact(key)
    return entry.read_text(encoding="utf-8") if is_intact(entry) else None


def remember(key: str, fact: str) -> None:
    entry = _fact(key)
    with building(entry):
        store(entry, fact.encode())


def _fact(key: str) -> Path:
    return cache_dir() / "facts" / digest(key)[:32]


def _seal(entry: Path) -> Path:
    return entry.with_name(f"{entry.name}.sha256")
