"""libngspice in worker processes, so that a crash in ngspice cannot take the user's Python with it.

A task is a picklable callable, from an importable module, that is given an `Ngspice` session.
"""

from pycryo.engine.dispatch import DEFAULT_TIMEOUT_S, default_jobs, iter_tasks, run_task, run_tasks
from pycryo.engine.messages import ConvergenceError
from pycryo.engine.outcome import Failure
from pycryo.engine.pool import stop_workers
from pycryo.engine.session import Ngspice

__all__ = [
    "DEFAULT_TIMEOUT_S",
    "ConvergenceError",
    "Failure",
    "Ngspice",
    "default_jobs",
    "iter_tasks",
    "run_task",
    "run_tasks",
    "stop_workers",
]
