"""Telling ngspice's errors from its notes. Both arrive as text, and mostly on the same stream."""

import re
from collections.abc import Collection, Iterator, Sequence

from pycryo.engine.bridge import Line
from pycryo.errors import SimulationError

_ERROR = re.compile(
    r"""(fatal|error|internal\ error)\b
      | doAnalyses:
      | \w+\ simulation\(s\)\ aborted
      | \S+:\ no\ such\ command
      | no\ circuit\ loaded | warning:\ no\ circuit\ loaded
      | warning\ from\ checkvalid | PPerror
    """,
    re.IGNORECASE | re.VERBOSE,
)
_FAILED_MEASURE = re.compile(r"meas .* failed!$")
_CAUSE_ON_STDOUT = re.compile(r"out of bounds|failed!$|^fatal|^osdi\W*(fatal|err)", re.IGNORECASE)
_NOISE = re.compile(
    r"^note:|stepping|any of the following steps|osdi libs have not been loaded|awaits to be reset"
    r"|^detected in routine",
    re.IGNORECASE,
)
_NO_CONVERGENCE = re.compile(
    r"timestep too small|iteration limit|too many iterations|no convergence|singular|could not be simulated",
    re.IGNORECASE,
)
_CARD = re.compile(r"\.model\s+(\S+)\s+(\w+)", re.IGNORECASE)
_UNKNOWN_PARAMETER = re.compile(r"unrecognized parameter \((.*)\) - ignored")
_MOST_LINES = 8


class ConvergenceError(SimulationError):
    """The deck was understood, but the solver gave up. Other options may succeed."""


def has_error(output: Sequence[Line]) -> bool:
    # A pause is explained with the last complaint that ngspice has in store, such as one from an earlier
    # operating point that gmin stepping then solved.
    if any(line.text.endswith("simulation interrupted") for line in output):
        output = [line for line in output if not line.text.startswith("doAnalyses:")]
    return any((_ERROR if line.on_stderr else _FAILED_MEASURE).match(line.text) for line in output)


def as_error(output: Sequence[Line]) -> SimulationError:
    """ngspice's own words, on one line, without its repeats and asides."""
    telling = (line.text for line in output if line.on_stderr or _CAUSE_ON_STDOUT.search(line.text))
    lines = list(dict.fromkeys(" ".join(text.split()) for text in telling if not _NOISE.search(text)))
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES // 2 : -_MOST_LINES // 2] = ["..."]
    words = (
        "; ".join(filter(None, lines)).replace(":;", ":")
        or "it was told to quit; leave 'quit' and 'exit' out"
    )
    kind = ConvergenceError if _NO_CONVERGENCE.search(words) else SimulationError
    return kind(f"ngspice: {words}")


def warnings(output: Sequence[Line]) -> Iterator[str]:
    for line in output:
        if (line.on_stderr or line.text.startswith("Warning")) and not _NOISE.search(line.text):
            yield line.text


def refuse_unknown_parameters(output: Sequence[Line], modules: Collection[str]) -> None:
    """ngspice only warns of a misspelt parameter. On a card for one of `modules`, make it an error."""
    card = None
    for line in output:
        card = _CARD.match(line.text) or card
        if card and card[2].lower() in modules and (unknown := _UNKNOWN_PARAMETER.match(line.text)):
            raise SimulationError(
                f"card {card[1]}: {card[2]} has no parameter {unknown[1]!r} (ngspice: {line.text})"
            )
