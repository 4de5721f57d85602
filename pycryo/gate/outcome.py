"""The result of a check."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, get_args

from pycryo import toolchain
from pycryo.benches.points import Point
from pycryo.gate import junit
from pycryo.gate.targets import Key, Result, Settings, Verdict
from pycryo.gate.wording import Wording, describe, varying
from pycryo.report.tables import Column, one_line
from pycryo.report.wiring import LoadFit
from pycryo.studies.grid import Grid

FORMAT = 1
_MOST_ROWS = 40
_MOST_NOTES = 8
_STILL_PERCENT = 0.005  # less would print as no change


@dataclass(frozen=True, kw_only=True, repr=False)
class Check:
    """A study beside its references and its baseline. `ok` is the gate's answer; `to_dict` has the rest."""

    _study: Path
    _grid: Grid
    _columns: Sequence[Column]
    _places: Mapping[Key, Settings]
    _points: Mapping[Key, Point]
    _references: Sequence[Verdict]
    _fits: Sequence[LoadFit]
    _baseline: Sequence[Verdict]
    _baseline_file: Path | None
    _changes: Sequence[str]
    _dropped: int
    _update: bool
    _recorded: bool

    @property
    def ok(self) -> bool:
        """Whether every point ran, nothing was missed, and something was compared or recorded."""
        return not (self._counts["missed"] or self._failed or self._problems)

    @property
    def comparisons(self) -> list[dict[str, Any]]:
        """A dict for each figure that was held to a reference or to the baseline."""
        return [verdict.to_dict() for verdict in (*self._references, *self._baseline)]

    @property
    def warnings(self) -> list[str]:
        of_points = (warning for point in self._points.values() for warning in point.warnings)
        return list(dict.fromkeys([*of_points, *(warning for fit in self._fits for warning in fit.warnings)]))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        baseline = self._baseline_file and {
            "file": str(self._baseline_file),
            "recorded": self._recorded,
            "changes": list(self._changes),
        }
        return {
            "format": FORMAT,
            "study": str(self._study),
            "bench": self._grid.bench,
            "process": self._grid.process.name,
            "ok": self.ok,
            "counts": {result: self._counts[result] for result in get_args(Result)},
            "problems": self._problems,
            "comparisons": self.comparisons,
            "baseline": baseline,
            "load_fits": [asdict(fit) for fit in self._fits],
            "points": [{**self._places[key], **point.to_dict()} for key, point in self._points.items()],
            "warnings": self.warnings,
            "versions": toolchain.versions(),
        }

    def to_junit(self) -> bytes:
        """What `--junit` writes."""
        return junit.to_xml(self._study.stem, list(self._cases()))

    def __repr__(self) -> str:
        first = next(iter(self._places.values()))
        fixed = describe(first, [key for key in first if first[key] and key not in self._wording.keys])
        grid = self._grid
        bench = f"{grid.polarities[0].upper()} iv" if grid.bench == "iv" else grid.bench
        title = f"{self._study.name}: {grid.process.name} {bench}, {fixed}".rstrip(", ")
        notes = "\n".join(map(one_line, self._notes()))
        sections = [title, *self._reference_sections(), *self._baseline_sections(), notes, self._summary()]
        return "\n\n".join(filter(None, sections))

    @cached_property
    def _wording(self) -> Wording:
        return Wording(self._columns, varying(self._places.values()))

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(verdict.result for verdict in (*self._references, *self._baseline))

    @cached_property
    def _failed(self) -> dict[Key, Point]:
        return {key: point for key, point in self._points.items() if not point.ok}

    @cached_property
    def _problems(self) -> list[str]:
        """What fails the gate besides a miss or a failed point."""
        problems = []
        if self._dropped:
            problems += [f"the study no longer has {self._dropped} of its baseline's points: run --update"]
        if self._update and not self._recorded:
            problems += ["no baseline was recorded"]
        if not (self._update or self._counts["within"] or self._counts["missed"]):
            problems += ["nothing was compared, and a fitted point does not count"]
        return problems

    def _reference_sections(self) -> Iterator[str]:
        if self._references:
            yield from ("Against the references:", self._wording.table(self._references))
            sources = dict.fromkeys(f"{each.target.kind}: {each.target.source}" for each in self._references)
            yield "\n".join([*map(one_line, sources), *map(str, self._fits)])

    def _baseline_sections(self) -> Iterator[str]:
        if not self._baseline or self._baseline_file is None:
            return
        moved = sorted(
            (each for each in self._baseline if _size(each) >= _STILL_PERCENT or each.result == "missed"),
            key=_size,
            reverse=True,
        )
        tally = f"{len(moved) or 'none'} of {len(self._baseline)} figures moved"
        since = f" Changed since: {'; '.join(self._changes)}." if self._changes else ""
        yield f"Against {self._baseline_file.name}: {tally}.{since}"
        if moved:
            rest = (
                f"\n... and {len(moved) - _MOST_ROWS} more, which --json lists" if moved[_MOST_ROWS:] else ""
            )
            yield self._wording.table(moved[:_MOST_ROWS]) + rest

    def _notes(self) -> Iterator[str]:
        beyond = Counter(point.coverage.reason for point in self._points.values() if point.extrapolated)
        for reason, count in beyond.most_common(_MOST_NOTES):
            yield f"{count} of {len(self._points)} points: extrapolated ({reason})"
        for key, point in list(self._failed.items())[:_MOST_NOTES]:
            yield f"{self._wording.point(self._places[key])}: {point.status}: {point.reason}"
        yield from (f"Warning: {warning}" for warning in self.warnings[:_MOST_NOTES])
        if self._recorded:
            yield f"Recorded {self._baseline_file}"

    def _summary(self) -> str:
        counts = {
            "within tolerance": self._counts["within"],
            "missed": self._counts["missed"],
            "fitted and not counted": self._counts["fitted"],
            "recorded afresh": self._counts["recorded"],
            f"of {len(self._points)} points failed": len(self._failed),
        }
        tally = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
        word = "FAILED" if not self.ok else "RECORDED" if self._recorded else "PASSED"
        return ": ".join(filter(None, [word, "; ".join(filter(None, [tally, *self._problems]))]))

    def _cases(self) -> Iterator[junit.Case]:
        # Every setting is in the name, so that a test keeps its history when the grid grows.
        wording = Wording(self._columns, {key for place in self._places.values() for key in place})
        outcomes: dict[str, tuple[junit.Outcome, str]] = {
            "within": ("system-out", ""),
            "missed": ("failure", ""),
            "fitted": ("skipped", "the load was fitted to this reference: "),
            "recorded": ("skipped", "recorded as the new baseline: "),
        }
        for verdict in (*self._references, *self._baseline):
            cells, (outcome, remark) = wording.cells(verdict), outcomes[verdict.result]
            name = f"{cells['Figure']} [{cells['Point']}]"
            yield junit.Case(verdict.target.kind, name, outcome, remark + wording.sentence(verdict))
        for key, point in self._failed.items():
            yield junit.Case(
                "point", wording.point(self._places[key]), "error", f"{point.status}: {point.reason}"
            )
        yield from (junit.Case("study", "complete", "failure", problem) for problem in self._problems)


def _size(verdict: Verdict) -> float:
    return float("inf") if verdict.error_percent is None else abs(verdict.error_percent)
