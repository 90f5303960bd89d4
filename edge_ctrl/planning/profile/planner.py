"""The profile model's planner: a new plan every few seconds, by odd and even pairs in turn.

In each round the later signal of a pair sends its outlook to the earlier one, which solves for both and
proposes the other's plan. A signal with no partner in that round, or whose partner does not answer,
solves for itself. Each then tells its neighbours what it will send them and what their traffic will cost it.
Nothing is sent twice: the next round is only seconds away. No round waits on any signal but one neighbour.
"""

from dataclasses import dataclass, field, replace

from edge_ctrl.estimate import curves
from edge_ctrl.estimate.gap import Gap
from edge_ctrl.estimate.outlook import MAX_BUSES, BusOutlook, Inflow, Outlook, bus_outlook, outlook
from edge_ctrl.estimate.traffic import cycle_zero_s
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.optimize.profile.problem import ProfileProblem, ProfileSolution, SignalPlan
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.peers.messages import Agreement, FromPeer, Proposal, Stream, Survey, ToPeer
from edge_ctrl.planning.bus_ledger import BusLedger, LedgerState
from edge_ctrl.planning.planner import PlannerOutput, View
from edge_ctrl.planning.profile.actuated import surprise
from edge_ctrl.planning.profile.common_cycle import CommonCycle, CycleState
from edge_ctrl.planning.profile.dilemma import end_on_gaps
from edge_ctrl.planning.profile.proposal import acceptable, by_phase, well_formed
from edge_ctrl.planning.profile.schedule import Scheduler, SchedulerState
from edge_ctrl.site import links
from edge_ctrl.site.clock import DAY_S, ahead_s
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import plan_lengths_s
from edge_ctrl.site.timing import Timing

_SURVEY_WAIT_S = 1
_PROPOSAL_WAIT_S = 2
_STALE_ROUNDS = 4
_AGREED_ROUNDS = 8  # a node counts as coordinated for this long after a pair, so that one lost datagram is no event


@dataclass
class Neighbour:
    stream: Stream | None = None
    stream_s: int = 0  # the cabinet second from which its curves count
    survey: Survey | None = None
    inflow: Inflow = field(default_factory=Inflow)


@dataclass
class Turn:
    """This node's part in one round."""

    number: int
    opened_s: int
    pattern: int
    start_s: float  # of the cycle that was running
    outlook: Outlook
    buses: list[str]
    partner: int | None
    solving: str = ""
    reason: Reason | None = None  # as the solve began, so that it does not depend on how long that takes


@dataclass
class ProfileState:
    neighbours: dict[int, Neighbour] = field(default_factory=dict)
    cycle: CycleState = field(default_factory=CycleState)
    scheduler: SchedulerState = field(default_factory=SchedulerState)
    ledger: LedgerState = field(default_factory=LedgerState)
    turn: Turn | None = None
    last_round: int = -1
    agreed_s: float | None = None
    planned_for: tuple[int, ...] = ()  # on an actuated controller, what the last outlook knew


class ProfilePlanner:
    def __init__(self, corridor: Corridor, at: int, state: ProfileState) -> None:
        self._corridor, self._at, self._state, self._settings = corridor, at, state, corridor.profile
        state.neighbours = {peer: state.neighbours.get(peer) or Neighbour() for peer in corridor.neighbours(at)}
        self._cycle = CommonCycle(corridor, at, state.cycle)
        self._scheduler = Scheduler(corridor, at, state.scheduler)
        self._ledger = BusLedger(state.ledger)

    @property
    def solving(self) -> bool:
        return bool(self._state.turn and self._state.turn.solving)

    def after_gap(self, gap: Gap) -> None:
        state = self._state
        state.turn = state.agreed_s = state.cycle.start_s = None
        state.neighbours = {peer: Neighbour() for peer in state.neighbours}
        self._scheduler.after_gap()

    def advance(self, view: View, news: FromPeer | SolveResult | None) -> list[PlannerOutput]:
        state, timing, outputs = self._state, view.timing, list[PlannerOutput]()
        if news is None:
            self._scheduler.observe(view.status)
            outputs += self._ledger.close(view.fleet, in_control=view.obstacle is None and not view.shadow)
        if view.obstacle or timing is None or view.status.ends_s.keys() != timing.ends_s.keys():
            state.turn = None
            return outputs
        if isinstance(news, FromPeer):
            outputs += self._hear(view, timing, news)
        elif isinstance(news, SolveResult):
            outputs += self._solved(view, timing, news)
        else:
            self._cycle.advance(view.status, timing, view.traffic, self._word(view, -1), self._word(view, 1))
            outputs += self._open(view, timing)
        if view.windows and state.turn is None and state.planned_for != surprise(view.status, timing):
            state.turn = self._look(view, timing, state.last_round, None)
        return outputs + self._proceed(view, timing)

    def _stream(self, view: View, peer: int) -> Stream | None:
        """The neighbour's latest word, if it is fresh and this node should heed it."""
        neighbour = self._state.neighbours.get(peer)
        fresh = neighbour and 0 <= view.now_s - neighbour.stream_s + 2 <= _STALE_ROUNDS * self._settings.replan_s + 2
        return (
            neighbour.stream
            if neighbour and fresh and neighbour.stream and neighbour.stream.shadow == view.shadow
            else None
        )

    def _word(self, view: View, side: int) -> Agreement | None:
        stream = self._stream(view, self._at + side)
        return stream.agreement if stream else None

    def _open(self, view: View, timing: Timing) -> list[PlannerOutput]:
        state, period_s = self._state, self._settings.replan_s
        number = view.status.day_ms // 1000 // period_s
        if number == state.last_round or (
            self.solving and state.turn and view.now_s - state.turn.opened_s < 2 * period_s
        ):
            return []
        outputs: list[PlannerOutput] = [self._no_plan(view, timing, "no result in time")] if self.solving else []
        state.last_round = number
        partner = self._at + (1 if (self._at + number) % 2 == 0 else -1)
        if len(self._corridor.signals) == 2:
            partner = 1 - self._at
        paired = (
            self._settings.pairs
            and (stream := self._stream(view, partner))
            and stream.agreement.pattern == timing.pattern
        )
        state.turn = turn = self._look(view, timing, number, partner if paired else None)
        if paired and partner < self._at:
            outputs.append(ToPeer(partner, Survey(number, turn.outlook)))
        return outputs

    def _look(self, view: View, timing: Timing, number: int, partner: int | None) -> Turn:
        now_s, signal, cycle = int(view.now_s), timing.signal, self._cycle.state
        self._state.planned_for = surprise(view.status, timing)
        inflows, prices = {}, {}
        buses = [
            (b.bus, bus_outlook(b, now_s, signal.lane_groups[b.lane_group].lanes))
            for b in view.fleet.approaching(view.now_s)
            if not view.fleet.presumably_gone(b, view.now_s, view.traffic.groups[b.lane_group].emptied_s)
        ]
        for peer, neighbour in self._state.neighbours.items() if self._settings.neighbours else ():
            if stream := self._stream(view, peer):
                age_s = max(0, now_s - neighbour.stream_s)
                inflows[self._corridor.signals[peer].name] = neighbour.inflow
                if stream.prices and self._settings.prices:
                    later = curves.by_second(stream.prices, stream.cycle_s)[age_s:]
                    horizon_s = curves.edges_s(cycle.cycle_s)[-1]
                    later += [sum(later) // max(1, len(later))] * (horizon_s - len(later))
                    prices[peer] = bytes(round(price_s) for price_s in curves.means(later, cycle.cycle_s))
                coming = (
                    bus for bus in stream.buses if bus.lane_group < len(signal.lane_groups) and bus.arrival_s > age_s
                )
                buses += [("", replace(bus, arrival_s=round(bus.arrival_s - age_s, 1))) for bus in coming]
        within = sorted(
            (one for one in buses if one[1].arrival_s < 1.5 * cycle.cycle_s), key=lambda one: one[1].arrival_s
        )
        names, chosen = [name for name, _ in within[:MAX_BUSES]], [bus for _, bus in within[:MAX_BUSES]]
        schedule = self._scheduler.schedule(view, timing, cycle, chosen)
        seen = outlook(view.traffic, schedule, cycle_zero_s(view.status, timing), inflows, prices, chosen)
        return Turn(number, now_s, timing.pattern, view.status.cycle_start_ms / 1000, seen, names, partner)

    def _proceed(self, view: View, timing: Timing) -> list[PlannerOutput]:
        if (turn := self._state.turn) is None or turn.solving:
            return []
        outlooks = {self._at: turn.outlook}
        if turn.partner is not None:
            survey, leading = self._state.neighbours[turn.partner].survey, turn.partner > self._at
            if leading and survey and survey.round == turn.number:
                outlooks[turn.partner] = survey.outlook
            elif view.now_s - turn.opened_s < min(
                self._settings.replan_s - 1, _SURVEY_WAIT_S if leading else _PROPOSAL_WAIT_S
            ):
                return []
            else:
                self._state.turn = turn = self._look(view, timing, turn.number, None)
                outlooks = {self._at: turn.outlook}
        turn.solving = f"{turn.number}/{'+'.join(map(str, outlooks))}"
        turn.reason = self._standing(view)
        return [SolveRequest(turn.solving, ProfileProblem(turn.pattern, outlooks))]

    def _hear(self, view: View, timing: Timing, news: FromPeer) -> list[PlannerOutput]:
        state, message, turn = self._state, news.message, self._state.turn
        if (neighbour := state.neighbours.get(news.peer)) is None:
            return []
        if isinstance(message, Survey) and message.outlook.fits(self._corridor, news.peer):
            neighbour.survey = message
        elif isinstance(message, Stream):
            ago_s = round(ahead_s(view.status.day_ms // 1000, message.day_s))
            from_s = int(view.now_s) - ago_s
            if ago_s >= -2 and (neighbour.stream is None or from_s >= neighbour.stream_s):
                neighbour.stream, neighbour.stream_s = message, from_s
                neighbour.inflow.update(from_s, message.departures, message.cycle_s, message.flow_vph / 3600)
                if news.peer > self._at and message.paired:
                    state.agreed_s = view.now_s
        elif (
            isinstance(message, Proposal)
            and turn
            and (turn.number, turn.partner, turn.solving) == (message.round, news.peer, "")
        ):
            if self._acceptable(view, timing, turn, message.plan):
                state.agreed_s = view.now_s
                return self._adopt(view, timing, turn, message.plan, paired_with=news.peer)
            state.turn = self._look(view, timing, turn.number, None)
        return []

    def _acceptable(self, view: View, timing: Timing, turn: Turn, plan: SignalPlan) -> bool:
        if view.windows:
            # Its ends are only expectations. The windows around them are made here, within every limit.
            return well_formed(plan, timing, len(turn.buses))
        lengths_s = plan_lengths_s(self._corridor, timing.pattern)
        return acceptable(plan, timing, view.status, turn.start_s, len(turn.buses), lengths_s)

    def _solved(self, view: View, timing: Timing, result: SolveResult) -> list[PlannerOutput]:
        turn = self._state.turn
        if turn is None or turn.solving != result.name:
            return []
        if not isinstance(result.solution, ProfileSolution):
            self._state.turn = None
            return [self._no_plan(view, timing, result.error)]
        plans = result.solution.plans
        if len(plans[self._at].buses) != len(turn.buses):
            return []  # it answers an earlier round of the same number, from before the clock stepped back
        proposals = [ToPeer(at, Proposal(turn.number, plan)) for at, plan in plans.items() if at != self._at]
        return [*proposals, *self._adopt(view, timing, turn, plans[self._at], paired_with=None)]

    def _standing(self, view: View) -> Reason:
        state = self._state
        if state.agreed_s is not None and view.now_s - state.agreed_s <= _AGREED_ROUNDS * self._settings.replan_s:
            return Reason.NEGOTIATED
        heard = any(self._stream(view, peer) for peer in state.neighbours)
        return Reason.NO_AGREEMENT if heard else Reason.NO_NEIGHBOUR

    def _no_plan(self, view: View, timing: Timing, detail: str) -> Decision:
        return Decision(view.status.cycle_start_ms / 1000, timing.pattern, Reason.NO_SOLVE, detail=detail)

    def _adopt(
        self, view: View, timing: Timing, turn: Turn, plan: SignalPlan, paired_with: int | None
    ) -> list[PlannerOutput]:
        state = self._state
        state.turn = None
        self._ledger.note(turn.buses, plan.buses, turn.outlook, view.fleet)
        outputs: list[PlannerOutput] = []
        # Windows are made from the present status, which says nothing of a cycle that is over.
        if not view.windows or turn.start_s == view.status.cycle_start_ms / 1000:
            outputs.append(self._decide(view, timing, turn, plan, pairs=0 if paired_with is None else 1))
        day_s = (view.status.day_ms // 1000 - int(view.now_s) + turn.opened_s) % DAY_S
        agreement = self._cycle.word(self._word(view, 1))
        for peer in state.neighbours:
            name = self._corridor.signals[peer].name
            flow_vps = sum(
                view.traffic.flow_vps(n) * g.onward.get(name, 0.0) for n, g in enumerate(timing.signal.lane_groups)
            )
            stream = Stream(
                day_s=day_s,
                cycle_s=turn.outlook.schedule.cycle_s,
                shadow=view.shadow,
                paired=peer == paired_with,
                departures=plan.departures.get(peer, b"\0"),
                flow_vph=min(65_535, round(3600 * flow_vps)),
                prices=plan.prices.get(peer),
                buses=self._passing(turn, plan, peer),
                agreement=agreement,
            )
            outputs.append(ToPeer(peer, stream))
        return outputs

    def _decide(self, view: View, timing: Timing, turn: Turn, plan: SignalPlan, pairs: int) -> Decision:
        ends_s = end_on_gaps(self._corridor, view, timing, turn.start_s, by_phase(timing, plan.ends_s))
        next_ends_s = by_phase(timing, plan.next_ends_s)
        self._scheduler.adopt(turn.start_s, ends_s, next_ends_s)
        reason = turn.reason or self._standing(view)
        decision = Decision(turn.start_s, turn.pattern, reason, ends_s, plan.person_delay_s, pairs, "", next_ends_s)
        if not view.windows:
            return decision
        buses = list(zip(turn.outlook.buses, plan.buses, strict=True))
        return self._scheduler.actuated[timing.pattern].with_windows(view, decision, buses)

    def _passing(self, turn: Turn, plan: SignalPlan, peer: int) -> tuple[BusOutlook, ...]:
        """Buses on this signal's own approaches that go on to a neighbour, with their arrival there."""
        passing = []
        for name, bus, outcome in zip(turn.buses, turn.outlook.buses, plan.buses, strict=True):
            if name and (onward := links.bus_onward(self._corridor, self._at, bus.lane_group, bus.route, peer)):
                spread_s = min(255, round(bus.spread_s + 0.12 * onward[1] + 2))
                arrival_s = min(2000, round(outcome.leaves_s + onward[1], 1))
                passing.append(BusOutlook(onward[0], bus.route, arrival_s, spread_s, bus.weight_pax))
        return tuple(passing)
