"""Estimates what going live would save.

The optimizer's own savings are no guide: in shadow mode each plan starts from the controller's state, and never meets
the queues that the plan before it would have left. So the nodes are run in closed loop, on a model of the street.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from edge_ctrl.desk.shadow.greens import Greens
from edge_ctrl.desk.shadow.quarters import QUARTER_S
from edge_ctrl.desk.shadow.rehearsal import Outcome, rehearse
from edge_ctrl.desk.shadow.samples import Sample, Sampling
from edge_ctrl.site.corridor import Corridor

CLEAR_LOSS_PERCENT = 5.0  # a smaller one is too slight to call
CLEAR_GAIN_PERCENT = 20.0  # against SUMO, the estimate has been up to 17 points too high
_AGREEING_SHARE = 0.75  # of the samples

Verdict = Literal["gain", "unclear", "loss"]


@dataclass(frozen=True)
class Change:
    """Person-hours of delay in an hour."""

    controller_pax_h: float
    nodes_pax_h: float

    @property
    def saved_pax_h(self) -> float:
        return self.controller_pax_h - self.nodes_pax_h

    @property
    def saved_percent(self) -> float:
        return 100 * self.saved_pax_h / self.controller_pax_h if self.controller_pax_h else 0.0


@dataclass(frozen=True)
class PhaseGreens:
    street: Greens  # as recorded
    controller: Greens  # these two in the model
    nodes: Greens

    @property
    def phases(self) -> list[int]:
        return sorted({*self.street.starts, *self.controller.starts, *self.nodes.starts})


@dataclass(frozen=True)
class Gain:
    hours: float  # that it stands for
    total: Change
    cars: Change
    buses: Change
    by_signal: dict[str, Change]  # those with nodes, and those that they send traffic to
    by_sample: list[tuple[Sample, Change]]
    greens: dict[str, PhaseGreens]  # of the signals with nodes

    @property
    def verdict(self) -> Verdict:
        percent = self.total.saved_percent
        agreeing = sum(1 for _, change in self.by_sample if change.saved_pax_h * percent > 0)
        if -CLEAR_LOSS_PERCENT < percent < CLEAR_GAIN_PERCENT or agreeing < _AGREEING_SHARE * len(self.by_sample):
            return "unclear"
        return "gain" if percent > 0 else "loss"


def estimate(corridor: Corridor, sampling: Sampling, sample_done: Callable[[], None]) -> Gain:
    """`sampling` must have a sample."""
    runs = []
    for sample in sampling.samples:
        controller = rehearse(corridor, sampling.signals, sample, commanded=False)
        nodes = rehearse(corridor, sampling.signals, sample, commanded=True)
        runs.append((sample, controller, nodes))
        sample_done()
    watched = {one.name for one in sampling.signals}
    names = [
        signal.name
        for signal in corridor.signals
        if signal.name in watched or any(approach.from_signal in watched for approach in signal.approaches)
    ]
    hours = sampling.quarters * QUARTER_S / 3600

    def change(delay_pax_h: Callable[[Outcome], float]) -> Change:
        return Change(
            sum(sample.weight * delay_pax_h(controller) for sample, controller, _ in runs) / hours,
            sum(sample.weight * delay_pax_h(nodes) for sample, _, nodes in runs) / hours,
        )

    def cars_pax_h(outcome: Outcome) -> float:
        return sum(outcome.cars_pax_h[name] for name in names)

    def buses_pax_h(outcome: Outcome) -> float:
        return sum(outcome.buses_pax_h[name] for name in names)

    def total_pax_h(outcome: Outcome) -> float:
        return cars_pax_h(outcome) + buses_pax_h(outcome)

    def at_signal(name: str) -> Change:
        return change(lambda outcome: outcome.cars_pax_h[name] + outcome.buses_pax_h[name])

    def in_an_hour(outcome: Outcome) -> float:
        return total_pax_h(outcome) * 3600 / QUARTER_S

    return Gain(
        hours=hours,
        total=change(total_pax_h),
        cars=change(cars_pax_h),
        buses=change(buses_pax_h),
        by_signal={name: at_signal(name) for name in names},
        by_sample=[(sample, Change(in_an_hour(controller), in_an_hour(nodes))) for sample, controller, nodes in runs],
        greens=_greens(sampling, runs),
    )


def _greens(sampling: Sampling, runs: list[tuple[Sample, Outcome, Outcome]]) -> dict[str, PhaseGreens]:
    found = {}
    for one in sampling.signals:
        greens = found[one.name] = PhaseGreens(Greens(), Greens(), Greens())
        for sample, controller, nodes in runs:
            greens.street.add(one.quarters[sample.start_s].greens)
            greens.controller.add(controller.greens[one.name])
            greens.nodes.add(nodes.greens[one.name])
    return found
