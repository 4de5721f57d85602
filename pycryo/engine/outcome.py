"""What becomes of a task that gives no result."""

import pickle
import traceback
from dataclasses import dataclass, field
from typing import Literal

from pycryo.engine.messages import ConvergenceError
from pycryo.errors import PycryoError, SimulationError


@dataclass(frozen=True)
class Failure:
    """Stands in the place of a task's result. `reason` is one line, in ngspice's words where it had any."""

    status: Literal["error", "no_convergence", "crashed", "timeout"]
    reason: str
    cause: BaseException | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """The failure of a task that raised `error`, fit to be sent to another process."""
        reason = " ".join(str(error).split())
        if not isinstance(error, PycryoError):
            reason = f"{type(error).__name__}: {reason}"
            error.add_note("".join(["Raised in a worker:\n", *traceback.format_tb(error.__traceback__)]))
        try:
            cause = pickle.loads(pickle.dumps(error))
        except Exception:
            cause = None
        return cls("no_convergence" if isinstance(error, ConvergenceError) else "error", reason, cause)

    def exception(self) -> BaseException:
        """What the task raised, or else a SimulationError that says how it ended."""
        return self.cause if isinstance(self.cause, Exception) else SimulationError(self.reason)
