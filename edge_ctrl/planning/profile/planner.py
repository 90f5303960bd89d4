"""The profile model's planner: a new plan every few seconds, by odd and even pairs in turn.

In each round the later signal of a pair sends its outlook to the earlier one, which solves for both and
proposes the other's plan. A signal with no partner in that round, or whose partner does not answer,
solves for itself. Each then tells its neighbours what it will send them and what their traffic will cost it.
Nothing is sent twice: the next round is only seconds away. No round waits on any signal but one neighbour.
"""

from dataclasses import dataclass, field

from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.estimate.outlook import MAX_BUSES, BusOutlook, Outlook, bus_outlook, outlook
from edge_ctrl.estimate.traffic import cycle_zero_s
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.optimize.profile.problem import ProfileProblem, ProfileSolution, SignalPlan
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.peers.messages import Agreement, FromPeer, Proposal, Stream, Survey, ToPeer
from edge_ctrl.planning.bus_ledger import BusLedger, LedgerState
from edge_ctrl.planning.planner import PlannerOutput, View
from edge_ctrl.planning.profile.actuated import known_events
from edge_ctrl.planning.profile.common_cycle import CommonCycle, CycleState
from edge_ctrl.planning.profile.dilemma import end_on_gaps
from edge_ctrl.planning.profile.neighbours import Neighbour
from edge_ctrl.planning.profile.proposal import acceptable, by_phase, well_formed
from edge_ctrl.planning.profile.schedule import Scheduler, SchedulerState
from edge_ctrl.site import links
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import plan_lengths_s
from edge_ctrl.site.timing import Timing

_SURVEY_WAIT_S = 1
_PROPOSAL_WAIT_S = 2
_SOLVE_ROUNDS = 2  # after these, a solve is given up
_AGREED_ROUNDS = 8  # a node counts as coordinated for this long after a pair, so that one lost datagram is no event
_BUS_HORIZON_CYCLES = 1.5  # a bus further off meets a green that no plan has settled yet
_BUS_SPREAD = 0.12  # of its trip to the next signal
_PULL_AWAY_SPREAD_S = 2


@dataclass
class Round:
    """This node's part in one round."""

    number: int
    opened_s: int
    pattern: int
    start_s: float  # of the cycle that was running
    outlook: Outlook
    buses: list[str]  # the name of each in the outlook; empty for one that is still at a neighbour's
    partner: int | None
    solving: str = ""  # the name of its request, once that is made
    reason: Reason | None = None  # as the solve began, so that it does not depend on how long that takes


@dataclass
class ProfileState:
    neighbours: dict[int, Neighbour] = field(default_factory=dict)
    cycle: CycleState = field(default_factory=CycleState)
    scheduler: SchedulerState = field(default_factory=SchedulerState)
    ledger: LedgerState = field(default_factory=LedgerState)
    turn: Round | None = None  # the round that is open
    last_round: int = -1
    agreed_s: float | None = None
    planned_for: tuple[int, ...] = ()  # on an actuated controller, the events that the last outlook knew of


class ProfilePlanner:
    def __init__(self, corridor: Corridor, at: int, state: ProfileState) -> None:
        state.neighbours = {peer: state.neighbours.get(peer) or Neighbour() for peer in corridor.neighbours(at)}
        self._corridor = corridor
        self._at = at
        self._state = state
        self._settings = corridor.profile
        self._cycle = CommonCycle(corridor, at, state.cycle)
        self._scheduler = Scheduler(corridor, at, state.scheduler)
        self._ledger = BusLedger(state.ledger)

    @property
    def solving(self) -> bool:
        return bool(self._state.turn and self._state.turn.solving)

    def after_gap(self, gap: StatusGap) -> None:
        state = self._state
        state.turn = None
        state.agreed_s = None
        state.cycle.start_s = None
        state.neighbours = {peer: Neighbour() for peer in state.neighbours}
        self._scheduler.after_gap()

    def advance(self, view: View, news: FromPeer | SolveResult | None) -> list[PlannerOutput]:
        state = self._state
        timing = view.timing
        outputs: list[PlannerOutput] = []
        if news is None:
            self._scheduler.observe(view.status)
            outputs += self._ledger.close(view.fleet, in_control=view.obstacle is None and not view.shadow)
        if view.obstacle or timing is None or view.status.ends_s.keys() != timing.ends_s.keys():
            state.turn = None
            return outputs
        if isinstance(news, FromPeer):
            outputs += self._hear(view, timing, news)
        elif isinstance(news, SolveResult):
            outputs += self._take_result(view, timing, news)
        else:
            self._cycle.advance(view.status, timing, view.traffic, self._agreement(view, -1), self._agreement(view, 1))
            outputs += self._open_round(view, timing)
        if view.windows and state.turn is None and state.planned_for != known_events(view.status, timing):
            state.turn = self._look_ahead(view, timing, state.last_round, partner=None)
        return outputs + self._request_solve(view, timing)

    def _open_round(self, view: View, timing: Timing) -> list[PlannerOutput]:
        state = self._state
        number = view.status.day_ms // 1000 // self._settings.replan_s
        if number == state.last_round:
            return []
        outputs: list[PlannerOutput] = []
        if state.turn and state.turn.solving:
            if view.now_s - state.turn.opened_s < _SOLVE_ROUNDS * self._settings.replan_s:
                return []
            outputs.append(_no_plan(view, timing, "no result in time"))
        partner = self._partner(view, timing, number)
        state.last_round = number
        state.turn = self._look_ahead(view, timing, number, partner)
        if partner is not None and partner < self._at:
            outputs.append(ToPeer(partner, Survey(number, state.turn.outlook)))
        return outputs

    def _partner(self, view: View, timing: Timing, number: int) -> int | None:
        if len(self._corridor.signals) == 2:
            peer = 1 - self._at
        else:
            peer = self._at + (1 if (self._at + number) % 2 == 0 else -1)
        stream = self._stream(view, peer)
        return peer if self._settings.pairs and stream and stream.agreement.pattern == timing.pattern else None

    def _look_ahead(self, view: View, timing: Timing, number: int, partner: int | None) -> Round:
        now_s = int(view.now_s)
        cycle = self._cycle.state
        buses = _own_buses(view, timing)
        inflows = {}
        prices = {}
        for peer, neighbour in self._state.neighbours.items():
            stream = self._stream(view, peer)
            if stream is None or not self._settings.neighbours:
                continue
            inflows[self._corridor.signals[peer].name] = neighbour.inflow
            buses += [("", bus) for bus in neighbour.buses_now(stream, now_s, len(timing.signal.lane_groups))]
            if stream.prices and self._settings.prices:
                prices[peer] = neighbour.prices_now(stream.prices, stream.cycle_s, now_s, cycle.cycle_s)
        near = [(name, bus) for name, bus in buses if bus.arrival_s < _BUS_HORIZON_CYCLES * cycle.cycle_s]
        soonest = sorted(near, key=lambda named: named[1].arrival_s)[:MAX_BUSES]
        chosen = [bus for _, bus in soonest]
        schedule = self._scheduler.schedule(view, timing, cycle, chosen)
        self._state.planned_for = known_events(view.status, timing)
        return Round(
            number=number,
            opened_s=now_s,
            pattern=timing.pattern,
            start_s=view.status.cycle_start_ms / 1000,
            outlook=outlook(view.traffic, schedule, cycle_zero_s(view.status, timing), inflows, prices, chosen),
            buses=[name for name, _ in soonest],
            partner=partner,
        )

    def _request_solve(self, view: View, timing: Timing) -> list[PlannerOutput]:
        """For the pair once the partner's survey has come, or alone once it is too late for that."""
        current = self._state.turn
        if current is None or current.solving:
            return []
        outlooks = {self._at: current.outlook}
        if current.partner is not None:
            survey = self._state.neighbours[current.partner].survey
            solves_pair = current.partner > self._at
            patience_s = min(self._settings.replan_s - 1, _SURVEY_WAIT_S if solves_pair else _PROPOSAL_WAIT_S)
            if solves_pair and survey and survey.round == current.number:
                outlooks[current.partner] = survey.outlook
            elif view.now_s - current.opened_s < patience_s:
                return []
            else:
                current = self._state.turn = self._look_ahead(view, timing, current.number, partner=None)
                outlooks = {self._at: current.outlook}
        current.solving = f"{current.number}/{'+'.join(map(str, outlooks))}"
        current.reason = self._standing(view)
        return [SolveRequest(current.solving, ProfileProblem(current.pattern, outlooks))]

    def _hear(self, view: View, timing: Timing, news: FromPeer) -> list[PlannerOutput]:
        neighbour = self._state.neighbours.get(news.peer)
        if neighbour is None:
            return []
        match news.message:
            case Survey() as survey if survey.outlook.fits(self._corridor, news.peer):
                neighbour.survey = survey
            case Stream() as stream:
                if neighbour.take_stream(view, stream) and news.peer > self._at and stream.paired:
                    self._state.agreed_s = view.now_s
            case Proposal() as proposal:
                return self._take_proposal(view, timing, news.peer, proposal)
        return []

    def _take_proposal(self, view: View, timing: Timing, peer: int, proposal: Proposal) -> list[PlannerOutput]:
        current = self._state.turn
        if current is None or current.solving or current.number != proposal.round or current.partner != peer:
            return []
        if self._acceptable(view, timing, current, proposal.plan):
            self._state.agreed_s = view.now_s
            return self._adopt(view, timing, current, proposal.plan, paired_with=peer)
        self._state.turn = self._look_ahead(view, timing, current.number, partner=None)
        return []

    def _acceptable(self, view: View, timing: Timing, current: Round, plan: SignalPlan) -> bool:
        if view.windows:
            # Its ends are only expectations. The windows around them are made here, within every limit.
            return well_formed(plan, timing, len(current.buses))
        lengths_s = plan_lengths_s(self._corridor, timing.pattern)
        return acceptable(plan, timing, view.status, current.start_s, len(current.buses), lengths_s)

    def _take_result(self, view: View, timing: Timing, result: SolveResult) -> list[PlannerOutput]:
        current = self._state.turn
        if current is None or current.solving != result.name:
            return []
        if not isinstance(result.solution, ProfileSolution):
            self._state.turn = None
            return [_no_plan(view, timing, result.error)]
        plans = result.solution.plans
        if len(plans[self._at].buses) != len(current.buses):
            return []  # it answers an earlier round of the same number, from before the clock stepped back
        proposals = [ToPeer(at, Proposal(current.number, plan)) for at, plan in plans.items() if at != self._at]
        return [*proposals, *self._adopt(view, timing, current, plans[self._at], paired_with=None)]

    def _adopt(
        self, view: View, timing: Timing, current: Round, plan: SignalPlan, paired_with: int | None
    ) -> list[PlannerOutput]:
        self._state.turn = None
        self._ledger.note(current.buses, plan.buses, current.outlook, view.fleet)
        outputs: list[PlannerOutput] = []
        # Windows are made from the present status, which says nothing of a cycle that is over.
        if not view.windows or current.start_s == view.status.cycle_start_ms / 1000:
            outputs.append(self._as_decision(view, timing, current, plan, pairs=0 if paired_with is None else 1))
        for peer in self._state.neighbours:
            outputs.append(ToPeer(peer, self._stream_for(view, current, plan, peer, paired=peer == paired_with)))
        return outputs

    def _as_decision(self, view: View, timing: Timing, current: Round, plan: SignalPlan, pairs: int) -> Decision:
        decision = Decision(
            start_s=current.start_s,
            pattern=current.pattern,
            reason=current.reason or self._standing(view),
            ends_s=end_on_gaps(self._corridor, view, timing, current.start_s, by_phase(timing, plan.ends_s)),
            person_delay_s=plan.person_delay_s,
            pairs=pairs,
            next_ends_s=by_phase(timing, plan.next_ends_s),
        )
        self._scheduler.adopt(current.start_s, decision.ends_s, decision.next_ends_s)
        if not view.windows:
            return decision
        buses = list(zip(current.outlook.buses, plan.buses, strict=True))
        return self._scheduler.actuated[timing.pattern].with_windows(view, decision, buses)

    def _stream_for(self, view: View, current: Round, plan: SignalPlan, peer: int, paired: bool) -> Stream:
        name = self._corridor.signals[peer].name
        groups = enumerate(self._corridor.signals[self._at].lane_groups)
        flow_vps = sum(view.traffic.flow_vps(index) * group.onward.get(name, 0.0) for index, group in groups)
        return Stream(
            day_s=(view.status.day_ms // 1000 - int(view.now_s) + current.opened_s) % DAY_S,
            cycle_s=current.outlook.schedule.cycle_s,
            shadow=view.shadow,
            paired=paired,
            departures=plan.departures.get(peer, b"\0"),
            flow_vph=min(65_535, round(3600 * flow_vps)),
            prices=plan.prices.get(peer),
            buses=self._buses_for(current, plan, peer),
            agreement=self._cycle.agreement(self._agreement(view, 1)),
        )

    def _buses_for(self, current: Round, plan: SignalPlan, peer: int) -> tuple[BusOutlook, ...]:
        """Buses on this signal's own approaches that go on to a neighbour, with their arrival there."""
        passing = []
        for name, bus, outcome in zip(current.buses, current.outlook.buses, plan.buses, strict=True):
            onward = links.bus_onward(self._corridor, self._at, bus.lane_group, bus.route, peer) if name else None
            if onward is None:
                continue
            lane_group, travel_s = onward
            spread_s = min(255, round(bus.spread_s + _BUS_SPREAD * travel_s + _PULL_AWAY_SPREAD_S))
            arrival_s = min(2000, round(outcome.leaves_s + travel_s, 1))
            passing.append(BusOutlook(lane_group, bus.route, arrival_s, spread_s, bus.weight_pax))
        return tuple(passing)

    def _stream(self, view: View, peer: int) -> Stream | None:
        neighbour = self._state.neighbours.get(peer)
        return neighbour.fresh_stream(view, self._settings.replan_s) if neighbour else None

    def _agreement(self, view: View, side: int) -> Agreement | None:
        """What the neighbour before (-1) or after (1) last said of the common cycle."""
        stream = self._stream(view, self._at + side)
        return stream.agreement if stream else None

    def _standing(self, view: View) -> Reason:
        state = self._state
        if state.agreed_s is not None and view.now_s - state.agreed_s <= _AGREED_ROUNDS * self._settings.replan_s:
            return Reason.NEGOTIATED
        heard = any(self._stream(view, peer) for peer in state.neighbours)
        return Reason.NO_AGREEMENT if heard else Reason.NO_NEIGHBOUR


def _own_buses(view: View, timing: Timing) -> list[tuple[str, BusOutlook]]:
    buses = []
    for bus in view.fleet.approaching(view.now_s):
        if not view.fleet.presumably_gone(bus, view.now_s, view.traffic.groups[bus.lane_group].emptied_s):
            lanes = timing.signal.lane_groups[bus.lane_group].lanes
            buses.append((bus.bus, bus_outlook(bus, int(view.now_s), lanes)))
    return buses


def _no_plan(view: View, timing: Timing, detail: str) -> Decision:
    return Decision(view.status.cycle_start_ms / 1000, timing.pattern, Reason.NO_SOLVE, detail=detail)
