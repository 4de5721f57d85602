"""Fitting several device types side by side: alone, then with what their siblings can lend."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from pycryo.engine import Failure, Ngspice, run_tasks
from pycryo.errors import InputError
from pycryo.fitting import accuracy, siblings
from pycryo.fitting.evaluator import Evaluator, biases
from pycryo.fitting.solver import Card
from pycryo.fitting.strategy import MODULE, FittedCard, backed_supply, fit_card, supply
from pycryo.measured import DataSet
from pycryo.measured.records import Floats
from pycryo.processes import Backing
from pycryo.processes.cards import did_you_mean
from pycryo.toolchain.osdi import describe
from pycryo.units import Value, parse_value


@dataclass(frozen=True)
class CardJob:
    """One fit, to be run in a worker."""

    data_sets: Sequence[DataSet]
    fixed: Card
    borrowed: Card = field(default_factory=dict)
    start: Card | None = None

    def __call__(self, _: Ngspice) -> FittedCard:
        return fit_card(self.data_sets, self.fixed, borrowed=self.borrowed, start=self.start)


@dataclass(frozen=True)
class DeviceFit:
    job: CardJob
    card: FittedCard
    notes: tuple[str, ...]


def by_device(data_sets: Iterable[DataSet]) -> dict[str, list[DataSet]]:
    data: dict[str, list[DataSet]] = {}
    for each in data_sets:
        data.setdefault(each.device, []).append(each)
    for device, group in data.items():
        if len({each.polarity for each in group}) > 1:
            raise InputError(f"{device!r} is listed both as an NMOS and as a PMOS. Give each its own name.")
        if not any(each.curves for each in group):
            raise InputError(f"{device!r} has no I-V file. Capacitances alone cannot give a card.")
    return data


def fixed_values(fixed: Mapping[str, Value], data: Mapping[str, Sequence[DataSet]]) -> dict[str, Card]:
    """Each device's share of settings named NAME, nmos.NAME, pmos.NAME or DEVICE.NAME. The narrowest wins."""
    module = describe(MODULE)
    known = [name for name, each in module.parameters.items() if not each.is_instance and name != "type"]
    scopes = {
        device: ["", "nmos" if data[device][0].polarity > 0 else "pmos", device.lower()] for device in data
    }
    by_scope: dict[str, Card] = {}
    for key, value in fixed.items():
        scope, _, name = key.strip().lower().rpartition(".")
        if name not in known:
            raise InputError(f"{MODULE} has no parameter {name!r} to fix.{did_you_mean(name, known)}")
        if not any(scope in each for each in scopes.values()):
            raise InputError(f"{key}: the data hold no {scope!r}, only {', '.join(data)}.")
        by_scope.setdefault(scope, {})[name] = parse_value(value, key)
        module.model(by_scope[scope])  # refuses a value outside the parameter's range
    return {
        device: {name: value for scope in scopes[device] for name, value in by_scope.get(scope, {}).items()}
        for device in data
    }


def fit_devices(
    data: Mapping[str, Sequence[DataSet]], fixed: Mapping[str, Card], jobs: int | None
) -> dict[str, DeviceFit]:
    alone = {device: CardJob(data[device], fixed[device]) for device in data}
    cards = dict(zip(alone, _run(list(alone.values()), "Fitting", jobs), strict=True))

    loans = {device: siblings.borrow(device, data, cards) for device in data}
    lent = {
        device: replace(alone[device], borrowed=loan.values, start=cards[device].values)
        for device, loan in loans.items()
        if loan.values
    }
    cards |= zip(lent, _run(list(lent.values()), "Borrowing from siblings", jobs), strict=True)
    return {
        device: DeviceFit(job, cards[device], (*loans[device].notes, *gaps(data[device])))
        for device, job in (alone | lent).items()
    }


def gaps(data_sets: Sequence[DataSet]) -> list[str]:
    """What the card says at a measured temperature although no curve showed it."""
    notes = []
    for kelvin in sorted({data.temperature for data in data_sets if data.curves}):
        group = [data for data in data_sets if data.curves and Backing(kelvin, 0, ()).is_at(data.temperature)]
        if all(curve.swept != "vg" for data in group for curve in data.curves):
            notes.append(f"no Id-Vg curve at {kelvin:g} K, so the swing and the off-current are assumed")
        if (backed := backed_supply(group)) < supply(group):
            notes.append(
                f"at {kelvin:g} K the gate or the drain reached only {backed:.3g} V, "
                "so results at a higher supply are extrapolated"
            )
    return notes


def modelled_currents(card: Mapping[str, float], data: DataSet) -> list[Floats]:
    model, size = Evaluator(card), {"w": data.w, "l": data.l}
    return [model.current(size, data.temperature, biases(each.vg, each.vd, each.vb)) for each in data.curves]


def leave_each_size_out(fits: Sequence[DeviceFit], jobs: int | None) -> list[accuracy.TransistorError]:
    """Each transistor's error on a card refitted without its size, at any temperature."""
    trials = []
    for fit in fits:
        measured = [data for data in fit.job.data_sets if data.curves]
        sizes = sorted({(data.w, data.l) for data in measured})
        # The reference sizes only define the parameters; held, they let each refit start from the card.
        fixed = {name: fit.card.values[name] for name in ("l_ref", "w_ref")} | fit.job.fixed
        for size in sizes if len(sizes) > 1 else ():
            rest = [data for data in measured if (data.w, data.l) != size]
            job = replace(fit.job, data_sets=rest, fixed=fixed | {"tox": fit.card.values["tox"]})
            trials.append(
                (replace(job, start=fit.card.values), [data for data in measured if data not in rest])
            )
    cards = _run([job for job, _ in trials], "Leaving each size out", jobs)
    return [
        accuracy.transistor_error(data, modelled_currents(card.values, data))
        for card, (_, unseen) in zip(cards, trials, strict=True)
        for data in unseen
    ]


def _run(card_jobs: Sequence[CardJob], description: str, jobs: int | None) -> list[FittedCard]:
    cards = []
    for outcome in run_tasks(card_jobs, jobs=jobs, description=description, timeout=None):
        if isinstance(outcome, Failure):
            raise outcome.exception()
        cards.append(outcome)
    return cards
