"""A Dask cluster as an executor."""

import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from pycryo.errors import SetupError

_CONNECT_LIMIT_S = 10


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError as error:
        raise SetupError("a scheduler needs Dask. Install it with: pip install 'pycryo[dask]'") from error
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_CONNECT_LIMIT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise SetupError(
            f"cannot reach a Dask scheduler at {address!r} ({error}). "
            "Give the address that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        if not client.nthreads():
            print(f"pycryo: waiting for a worker to join {address}", file=sys.stderr)
        # Not pure: Dask must not answer with a result that it remembers, least of all a failure.
        yield client.get_executor(pure=False)
