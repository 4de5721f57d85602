"""Finished points in an SQLite file, which a kill or a full disk cannot leave half-written."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pycryo.errors import InputError

FORMAT = 1
_APPLICATION = int.from_bytes(b"cryo")
_WAIT_S = 60.0

Record = dict[str, Any]


class Store:
    """Records by a key that stands for all that went into them."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection = connection
        with connection:
            connection.execute("begin immediate")  # two programs may find the same empty file
            (owner,), (version,), (tables,) = (
                connection.execute(query).fetchone()
                for query in (
                    "pragma application_id",
                    "pragma user_version",
                    "select count(*) from sqlite_master",
                )
            )
            if not tables:
                connection.execute(f"pragma application_id = {_APPLICATION}")
                connection.execute(f"pragma user_version = {FORMAT}")
                connection.execute("create table points (key text primary key, record text not null)")
            elif owner != _APPLICATION:
                raise InputError(f"{path} does not hold a study's points. Choose another out folder.")
            elif version > FORMAT:
                raise InputError(
                    f"{path} has format {version}, and this pycryo reads {FORMAT}. Upgrade pycryo."
                )

    def get(self, key: str) -> Record | None:
        row = self._connection.execute("select record from points where key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else None

    def put(self, key: str, record: Record) -> None:
        with self._connection:
            self._connection.execute("replace into points values (?, ?)", (key, json.dumps(record)))

    def forget(self, keys: Iterable[str]) -> None:
        with self._connection:
            self._connection.executemany("delete from points where key = ?", ((key,) for key in keys))


@contextmanager
def open_store(path: Path) -> Iterator[Store]:
    try:
        with closing(sqlite3.connect(path, timeout=_WAIT_S)) as connection:
            yield Store(connection, path)
    except sqlite3.OperationalError as error:
        raise InputError(
            f"cannot write {path}: {error}. Make sure that its folder is writable and has room; "
            "the same command then resumes."
        ) from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is damaged ({error}). Delete it, and the study starts afresh.") from error
