"""Runs the nodes' own chain with perfect information: each forecast is read from the queue model's future."""

from dataclasses import replace

from edge_ctrl.desk.sumo.scenario import BUS_PAX
from edge_ctrl.estimate.forecast import BusForecast, Forecast, GroupForecast, split_arrivals
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.optimize.answer import Answerer
from edge_ctrl.peers.mailbox import Mailbox, MailboxState
from edge_ctrl.planning.platoon.chain import Chain, Round
from tools.paper.queues import Flow, Outcome, QueueModel


def optimized(model: QueueModel) -> Outcome:
    plans: dict[tuple[int, int], dict[int, int]] = {}
    for cycle in range(1, model.cycles + 1):
        future = model.run(plans)
        forecasts = [_forecast(model, future, at, cycle) for at in range(len(model.timings))]
        for at, decision in _negotiate(model, forecasts).items():
            if decision.reason is not Reason.NEGOTIATED:
                raise RuntimeError(f"cycle {cycle}, signal {at}: {decision.reason} {decision.detail}")
            plans[at, cycle] = decision.ends_s
    return model.run(plans)


def _forecast(model: QueueModel, future: Outcome, at: int, cycle: int) -> Forecast:
    start_s = model.start_s(at, cycle)
    read = _as_one_platoon if model.tight else _as_a_node_would
    groups = []
    for index, group in enumerate(model.corridor.signals[at].lane_groups):
        groups.append(read(future.flows[at, index], start_s, model.cycle_s, group.saturation_vph))
    buses = []
    for passage in future.passages:
        signal, index = passage.place
        in_this_cycle = signal == at and start_s < passage.leaves_s and passage.arrival_s < start_s + model.cycle_s
        # One that this round has yet to let go from the signal before is the chain's to pass on.
        before = passage.before
        on_its_way = before is None or before.leaves_s <= model.start_s(before.place[0], cycle)
        if in_this_cycle and on_its_way:
            buses.append(BusForecast(index, passage.route, passage.arrival_s - start_s, BUS_PAX, delta=0.0))
    return Forecast(tuple(groups), tuple(buses))


def _as_one_platoon(flow: Flow, start_s: int, cycle_s: int, saturation_vph: float) -> GroupForecast:
    """As in the paper, all that is left of an earlier platoon counts as the queue."""
    earlier_veh = sum(size_veh for head_s, size_veh in flow.platoons if head_s < start_s)
    queue_veh = max(0.0, earlier_veh - float(flow.leaving_veh[:start_s].sum()))
    due = [(size_veh, head_s - start_s) for head_s, size_veh in flow.platoons if 0 <= head_s - start_s < cycle_s]
    _, arrival_s = max(due, default=(0, 0))
    return GroupForecast(round(queue_veh, 2), round(sum(size for size, _ in due), 2), arrival_s, 0.0, saturation_vph)


def _as_a_node_would(flow: Flow, start_s: int, cycle_s: int, saturation_vph: float) -> GroupForecast:
    arriving_veh = flow.arriving_veh[start_s : start_s + cycle_s]
    shape = (arriving_veh / arriving_veh.mean()).tolist()
    return split_arrivals(float(flow.queue_veh[start_s]), float(arriving_veh.sum()), shape, saturation_vph)


def _negotiate(model: QueueModel, forecasts: list[Forecast]) -> dict[int, Decision]:
    """One round, in which no time passes."""
    corridor = replace(model.corridor, buses=replace(model.corridor.buses, margin_s=0.0))
    solve = Answerer(corridor)
    timings = dict(enumerate(model.timings))
    mail = [Mailbox(corridor.neighbours(at), MailboxState()) for at in timings]
    rounds = [Round(1, corridor.patterns[0].number, False, 0.0, 1.0, 2.0, forecast) for forecast in forecasts]
    decisions: dict[int, Decision] = {}
    while len(decisions) < len(rounds):
        for at in sorted(timings.keys() - decisions.keys()):
            chain = Chain(corridor, at, timings, model.calendar, mail[at], rounds[at])
            if decision := chain.advance(0.0):
                decisions[at] = decision
            rounds[at].solves.update({request.name: solve(request) for request in chain.requests})
            for letter in mail[at].take_outgoing():
                mail[letter.peer].receive(at, letter.message, 0.0)
    return decisions
