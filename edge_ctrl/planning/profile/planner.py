"""The profile model's planner: a new plan every few seconds, by pairs that take turns.

In each round the later signal of a pair sends its outlook to the earlier one, which solves for both and
proposes the other's plan. A signal with no partner in that round, or whose partner does not answer,
solves for itself. Each then tells its neighbours what it will send them and what their traffic will cost it.
An actuated signal also plans alone between rounds, whenever a yield is at stake.
Nothing is sent twice: the next round is only seconds away. No round waits on any signal but one neighbour.
"""

from dataclasses import dataclass, field

from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.estimate.outlook import MAX_BUSES, BusOutlook, bus_outlook, outlook
from edge_ctrl.estimate.traffic import cycle_zero_s
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.optimize.profile.problem import ProfileProblem, ProfileSolution, SignalPlan
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.peers import datagram
from edge_ctrl.peers.messages import Agreement, FromPeer, Proposal, Stream, Survey, ToPeer
from edge_ctrl.planning.bus_ledger import BusLedger, LedgerState
from edge_ctrl.planning.planner import PlannerOutput, View
from edge_ctrl.planning.profile.common_cycle import CommonCycle, CycleState
from edge_ctrl.planning.profile.dilemma import end_on_gaps
from edge_ctrl.planning.profile.neighbours import Neighbour
from edge_ctrl.planning.profile.proposal import acceptable, by_phase, well_formed
from edge_ctrl.planning.profile.rounds import Round, round_s
from edge_ctrl.planning.profile.schedule import Scheduler, SchedulerState
from edge_ctrl.planning.profile.streams import Streams
from edge_ctrl.site import network
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import plan_lengths_s
from edge_ctrl.site.timing import Timing

_SURVEY_WAIT_S = 1
_PROPOSAL_WAIT_S = 2
_SOLVE_ROUNDS = 2  # after these, a solve is given up
_AGREED_TURNS = 4  # a node counts as coordinated for this long after a pair, so that one lost datagram is no event
MOST_PAIRED_NEIGHBOURS = 6  # a proposal has two curves for each, and must fit one datagram
_BUS_HORIZON_CYCLES = 1.5  # a bus further off meets a green that no plan has settled yet


@dataclass
class ProfileState:
    neighbours: dict[int, Neighbour] = field(default_factory=dict)
    cycle: CycleState = field(default_factory=CycleState)
    scheduler: SchedulerState = field(default_factory=SchedulerState)
    ledger: LedgerState = field(default_factory=LedgerState)
    turn: Round | None = None  # the round that is open
    last_round: int = -1
    agreed_s: float | None = None
    planned_for: tuple[int, ...] = ()  # on an actuated controller, the cues that the last outlook knew of


class ProfilePlanner:
    def __init__(self, corridor: Corridor, at: int, state: ProfileState) -> None:
        state.neighbours = {peer: state.neighbours.get(peer) or Neighbour() for peer in corridor.neighbours(at)}
        self._corridor = corridor
        self._at = at
        self._state = state
        self._settings = corridor.profile
        self._cycle = CommonCycle(corridor, at, state.cycle)
        self._turns = network.turns(corridor, at)
        self._round_s = round_s(corridor)
        self._streams = Streams(corridor, at)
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
        self._scheduler.after_gap(gap)

    def advance(self, view: View, news: FromPeer | SolveResult | None) -> list[PlannerOutput]:
        state = self._state
        timing = view.timing
        outputs: list[PlannerOutput] = []
        if news is None:
            self._scheduler.observe(view.status)
            outputs += self._ledger.close(view.fleet, in_control=view.obstacle is None and not view.shadow)
        if view.obstacle or timing is None or view.status.ends_s.keys() != timing.ends_s.keys():
            state.turn = None
            state.planned_for = ()
            state.scheduler.actuated.intent = None
            return outputs
        if isinstance(news, FromPeer):
            outputs += self._hear(view, timing, news)
        elif isinstance(news, SolveResult):
            outputs += self._take_result(view, timing, news)
        else:
            self._cycle.advance(view.status, timing, view.traffic, self._agreements(view))
            outputs += self._open_round(view, timing)
        if view.windows:
            outputs += self._between_rounds(view, timing)
        return outputs + self._request_solve(view, timing)

    def _between_rounds(self, view: View, timing: Timing) -> list[PlannerOutput]:
        """An actuated controller does not wait for the next round."""
        state = self._state
        actuated = self._scheduler.actuated[timing.pattern]
        if state.turn is None and actuated.outdated(view, state.planned_for):
            state.turn = self._look_ahead(view, timing, state.last_round, partner=None)
        decision = actuated.follow_zones(view)
        return [decision] if decision else []

    def _open_round(self, view: View, timing: Timing) -> list[PlannerOutput]:
        state = self._state
        number = view.status.day_ms // 1000 // self._round_s
        if number == state.last_round:
            return []
        outputs: list[PlannerOutput] = []
        if state.turn and state.turn.solving:
            if view.now_s - state.turn.opened_s < _SOLVE_ROUNDS * self._round_s:
                return []
            outputs.append(self._no_plan(view, timing, "no result in time"))
        partner = self._partner(view, timing, number)
        state.last_round = number
        state.turn = self._look_ahead(view, timing, number, partner)
        if partner is not None and partner < self._at:
            survey = Survey(number, state.turn.outlook)
            if self._fits_datagrams(survey):
                outputs.append(ToPeer(partner, survey))
            else:
                state.turn.partner = None
        return outputs

    def _fits_datagrams(self, survey: Survey) -> bool:
        """It and the proposal that answers it. A very large junction plans alone."""
        return len(self._state.neighbours) <= MOST_PAIRED_NEIGHBOURS and datagram.fits(survey)

    def _partner(self, view: View, timing: Timing, number: int) -> int | None:
        peer = self._turns[number % len(self._turns)]
        if peer is None:
            return None
        stream = self._stream(view, peer)
        if not self._settings.pairs or stream is None or stream.agreement.pattern != timing.pattern:
            return None
        # A neighbour that does not say what it released is of a release that cannot plan with windows.
        return None if view.windows and peer < self._at and not stream.released else peer

    def _look_ahead(self, view: View, timing: Timing, number: int, partner: int | None) -> Round:
        now_s = int(view.now_s)
        cycle = self._cycle.state
        buses = _own_buses(view, timing)
        prices = {}
        for peer, neighbour in self._state.neighbours.items():
            stream = self._stream(view, peer)
            if stream is None or not self._settings.neighbours:
                continue
            buses += [("", bus) for bus in neighbour.buses_now(stream, now_s, len(timing.signal.lane_groups))]
            if stream.prices and self._settings.prices:
                prices[peer] = neighbour.prices_now(stream.prices, stream.cycle_s, now_s, cycle.cycle_s)
        near = [(name, bus) for name, bus in buses if bus.arrival_s < _BUS_HORIZON_CYCLES * cycle.cycle_s]
        soonest = sorted(near, key=lambda named: named[1].arrival_s)[:MAX_BUSES]
        chosen = [bus for _, bus in soonest]
        schedule = self._scheduler.schedule(view, timing, cycle, chosen)
        if view.windows:
            self._state.planned_for = self._scheduler.actuated[timing.pattern].cues(view)
        return Round(
            number=number,
            opened_s=now_s,
            pattern=timing.pattern,
            start_s=view.status.cycle_start_ms / 1000,
            outlook=outlook(view.traffic, schedule, cycle_zero_s(view.status, timing), prices, chosen),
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
            patience_s = min(self._round_s - 1, _SURVEY_WAIT_S if solves_pair else _PROPOSAL_WAIT_S)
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
                self._take_stream(view, news.peer, stream)
            case Proposal() as proposal:
                return self._take_proposal(view, timing, news.peer, proposal)
        return []

    def _take_stream(self, view: View, peer: int, stream: Stream) -> None:
        neighbour = self._state.neighbours[peer]
        name = self._corridor.signals[peer].name
        if not neighbour.take_stream(view, name, stream):
            return
        if peer > self._at and stream.paired:
            self._state.agreed_s = view.now_s
        if self._settings.neighbours and self._stream(view, peer):
            neighbour.foretell(view, name, self._round_s, self._state.cycle.cycle_s or stream.cycle_s)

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
            return plan.forced is not None and well_formed(plan, timing, len(current.buses))
        lengths_s = plan_lengths_s(self._corridor, timing.pattern)
        return acceptable(plan, timing, view.status, current.start_s, len(current.buses), lengths_s)

    def _take_result(self, view: View, timing: Timing, result: SolveResult) -> list[PlannerOutput]:
        current = self._state.turn
        if current is None or current.solving != result.name:
            return []
        if not isinstance(result.solution, ProfileSolution):
            self._state.turn = None
            return [self._no_plan(view, timing, result.error)]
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
        agreement = self._cycle.agreement(self._agreements(view))
        for peer in self._state.neighbours:
            outputs.append(ToPeer(peer, self._streams.to(peer, view, current, plan, agreement, peer == paired_with)))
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
        return self._scheduler.actuated[timing.pattern].adopt(view, decision, buses, plan.forced or ())

    def _no_plan(self, view: View, timing: Timing, detail: str) -> Decision:
        self._state.scheduler.actuated.intent = None  # or the zones would bring the last plan back
        return Decision(view.status.cycle_start_ms / 1000, timing.pattern, Reason.NO_SOLVE, detail=detail)

    def _stream(self, view: View, peer: int) -> Stream | None:
        neighbour = self._state.neighbours.get(peer)
        return neighbour.fresh_stream(view, self._round_s) if neighbour else None

    def _agreements(self, view: View) -> dict[int, Agreement]:
        """What each neighbour last said of the common cycle."""
        return {peer: stream.agreement for peer in self._state.neighbours if (stream := self._stream(view, peer))}

    def _standing(self, view: View) -> Reason:
        state = self._state
        agreed_rounds = _AGREED_TURNS * max(2, len(self._turns))
        if state.agreed_s is not None and view.now_s - state.agreed_s <= agreed_rounds * self._round_s:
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
