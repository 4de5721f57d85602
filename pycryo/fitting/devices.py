"""Fitting several device types side by side: alone, then with what their siblings can lend."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from pycryo.engine import Failure, Ngspice, run_tasks
from pycryo.fitting import accuracy, siblings
from pycryo.fitting.evaluator import Evaluator, biases
from pycryo.fitting.solver import Card
from pycryo.fitting.strategy import FittedCard, fit_card
from pycryo.measured import DataSet
from pycryo.measured.records import Floats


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
    return {device: DeviceFit(job, cards[device], loans[device].notes) for device, job in (alone | lent).items()}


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
            trials.append((replace(job, start=fit.card.values), [data for data in measured if data not in rest]))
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
