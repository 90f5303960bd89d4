"""One round of the pairwise chain, at one node.

The critical signal solves the pair with its downstream neighbour, keeps its own greens and offers the
neighbour the rest; then it does the same upstream with its own greens fixed. A node that accepts an offer
solves the next pair with the start of its coordinated phase held [1]. A node whose offer cannot come
starts a chain of its own.

`advance` reads from the top on every call and stops at the first thing that has not arrived. Letters
and solves are asked for by name and only once, so nothing here depends on the order of events.
"""

from dataclasses import dataclass, field, replace
from typing import TypeVar

from edge_ctrl.estimate.forecast import Forecast
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.optimize.platoon import pair
from edge_ctrl.optimize.platoon.pair import Party
from edge_ctrl.optimize.platoon.problem import Solution
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.peers.mailbox import Mailbox
from edge_ctrl.peers.messages import Absent, Answer, Join, Nominee, Offer, Totals
from edge_ctrl.planning.platoon.critical import criticality
from edge_ctrl.planning.platoon.offer import acceptable, buses_fit
from edge_ctrl.planning.platoon.rounds import JOIN_WAIT_S, Calendar
from edge_ctrl.site import links
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import Timing
from firmware_bridge.rings import starts_from_ends

_Relayed = TypeVar("_Relayed", Nominee, Totals)


@dataclass
class Outcome:
    """This signal's plan from one pass."""

    ends_s: dict[int, int]
    person_delay_s: float
    accepted_offer: bool
    offered: list[int]


@dataclass
class Round:
    number: int
    pattern: int
    shadow: bool
    opened_s: float
    close_s: float
    start_s: float  # of this signal's cycle
    forecast: Forecast
    absent: list[int] = field(default_factory=list)
    critical: int | None = None
    solves: dict[str, SolveResult | None] = field(default_factory=dict)
    outcomes: dict[int, Outcome] = field(default_factory=dict)  # by step
    step: int | None = None  # the pass that won


class _NotYet(Exception):
    """Something has still to arrive."""


def _solution(result: SolveResult) -> Solution | None:
    return result.solution if isinstance(result.solution, Solution) else None


def _steps(corridor: Corridor) -> list[int]:
    """The direction of each pass: 1 in file order, -1 against it."""
    _, reverse = corridor.directions
    if corridor.control.direction == "auto":
        return [1, -1]
    if corridor.control.direction == reverse:
        return [-1]
    return [1]


class Chain:
    def __init__(
        self, corridor: Corridor, at: int, timings: dict[int, Timing], calendar: Calendar, mail: Mailbox, state: Round
    ) -> None:
        """`timings` holds this signal's and its neighbours', by signal."""
        self._corridor = corridor
        self._at = at
        self._timings = timings
        self._mail = mail
        self._round = state
        self._offsets_s = calendar.offsets_s
        self._neighbours = corridor.neighbours(at)
        self._me = Party(at, timings[at], calendar.offsets_s[at], state.forecast)
        self._steps = _steps(corridor)
        self.requests: list[SolveRequest] = []

    def advance(self, now_s: float) -> Decision | None:
        state = self._round
        try:
            if now_s < state.close_s:
                self._negotiate(now_s)
            return self._decide()
        except _NotYet:
            if now_s >= state.start_s:
                return self._decision(Reason.NO_SOLVE, detail="no result in time")
            return None

    def _negotiate(self, now_s: float) -> None:
        state = self._round
        self._call_roll(now_s)
        if not self._present() and not state.outcomes:
            return
        if state.critical is None:
            named = self._corridor.control.critical
            state.critical = self._elect() if named is None else self._corridor.index[named]
        waiting = False
        for step in self._steps:
            if step in state.outcomes:
                continue
            try:
                state.outcomes[step] = self._pass(step, state.critical)
            except _NotYet:
                waiting = True
        if waiting:
            raise _NotYet
        if state.step is None:
            state.step = self._better_step() if len(self._steps) == 2 else self._steps[0]
        for peer in state.outcomes[state.step].offered:
            if peer not in state.absent and self._mail.read(peer, Answer, state.number, state.step) is None:
                raise _NotYet

    def _call_roll(self, now_s: float) -> None:
        state = self._round
        waiting = False
        for peer in self._present():
            self._mail.send(peer, Join(state.number, state.pattern, state.shadow, state.forecast))
            join = self._mail.read(peer, Join, state.number)
            if join is None:
                gone = now_s >= state.opened_s + JOIN_WAIT_S
            else:
                gone = self._mail.silent(peer, now_s) or not self._can_pair(peer, join)
            if gone or self._mail.read(peer, Absent, state.number):
                state.absent.append(peer)
                self._mail.send(peer, Absent(state.number))
            elif join is None:
                waiting = True
        if waiting:
            raise _NotYet

    def _can_pair(self, peer: int, join: Join) -> bool:
        # A neighbour in the other of shadow and active would agree to greens that never run.
        if join.pattern != self._round.pattern or join.shadow != self._round.shadow:
            return False
        if len(join.forecast.groups) != len(self._corridor.signals[peer].lane_groups):
            return False
        return buses_fit(join.forecast.buses, self._corridor, self._corridor.signals[peer])

    def _present(self) -> list[int]:
        return [peer for peer in self._neighbours if peer not in self._round.absent]

    def _beyond(self, peer: int) -> list[int]:
        """The neighbour on the other side, if it takes part."""
        return [other for other in self._present() if other != peer]

    def _heard(self, kind: type[_Relayed]) -> dict[int, _Relayed]:
        """This round's letters of one kind, by neighbour."""
        heard = {}
        for peer in self._present():
            if letter := self._mail.read(peer, kind, self._round.number):
                heard[peer] = letter
        return heard

    def _elect(self) -> int:
        """Each side's best travels to the far end, so every node learns the same winner."""
        state = self._round
        score = criticality(self._corridor, self._at, self._me.timing, state.forecast, self._steps)
        heard = self._heard(Nominee)

        def best(peers: list[int]) -> Nominee:
            nominees = [Nominee(state.number, score, self._at), *(heard[peer] for peer in peers)]
            return max(nominees, key=lambda nominee: (nominee.score, -nominee.signal))

        for peer in self._present():
            if heard.keys() >= set(self._beyond(peer)):
                self._mail.send(peer, best(self._beyond(peer)))
        if len(heard) < len(self._present()):
            raise _NotYet
        return best(self._present()).signal

    def _better_step(self) -> int:
        """The totals travel like the nominees, so every node keeps the same pass."""
        state = self._round
        heard = self._heard(Totals)

        def total(peers: list[int]) -> Totals:
            forward_s = round(state.outcomes[1].person_delay_s) + sum(heard[peer].forward_s for peer in peers)
            reverse_s = round(state.outcomes[-1].person_delay_s) + sum(heard[peer].reverse_s for peer in peers)
            return Totals(state.number, forward_s, reverse_s)

        for peer in self._present():
            if heard.keys() >= set(self._beyond(peer)):
                self._mail.send(peer, total(self._beyond(peer)))
        if len(heard) < len(self._present()):
            raise _NotYet
        whole = total(self._present())
        return -1 if whole.reverse_s < whole.forward_s else 1

    def _pass(self, step: int, critical: int) -> Outcome:
        state = self._round
        parent = self._parent(step, critical)
        offer = self._take_offer(parent, step) if parent in self._present() else None
        me = self._me
        outcome = Outcome(ends_s={}, person_delay_s=0.0, accepted_offer=offer is not None, offered=[])
        if offer:
            outcome.ends_s = offer.ends_s
            outcome.person_delay_s = offer.person_delay_s
            held = (links.coordinated_phase(self._corridor, self._at, me.timing, step), offer.held_start_s)
            me = replace(pair.with_inbound(self._corridor, me, parent, offer.inbound), held=held)
        downstream_first = sorted(self._beyond(parent), key=lambda peer: -step * peer)
        for child in downstream_first:
            join = self._mail.read(child, Join, state.number)
            if join is None:
                continue
            other = Party(child, self._timings[child], self._offsets_s[child], join.forecast)
            solution = _solution(self._solve(f"{step:+}/{child}", me, other))
            self._mail.send(child, self._offer(step, me, other, solution))
            if solution:
                if me.fixed_ends_s is None:
                    outcome.ends_s = pair.ends_by_phase(me.timing, solution.signals[0])
                    outcome.person_delay_s = solution.signals[0].person_delay_s
                outcome.offered.append(child)
                me = replace(me, fixed_ends_s=outcome.ends_s)
        return outcome

    def _parent(self, step: int, critical: int) -> int:
        """The next signal toward the start of this pass, or this one if it starts here."""
        last = len(self._corridor.signals) - 1
        if len(self._steps) == 2 and critical in (0, last):
            # From an end there is only one way to go, so the opposing pass starts at the other end.
            critical = 0 if step > 0 else last
        if critical > self._at:
            return self._at + 1
        if critical < self._at:
            return self._at - 1
        return self._at

    def _take_offer(self, parent: int, step: int) -> Offer | None:
        offer = self._mail.read(parent, Offer, self._round.number, step)
        timing = self._me.timing
        if offer is None:
            raise _NotYet
        phase = links.coordinated_phase(self._corridor, self._at, timing, step)
        accepted = acceptable(offer, self._corridor, timing, phase, self._round.forecast.ped_calls)
        self._mail.send(parent, Answer(self._round.number, step, accepted))
        return offer if accepted else None

    def _offer(self, step: int, me: Party, other: Party, solution: Solution | None) -> Offer:
        if solution is None:
            return Offer(self._round.number, step)
        mine, theirs = solution.signals
        ends_s = pair.ends_by_phase(other.timing, theirs)
        phase = links.coordinated_phase(self._corridor, other.at, other.timing, step)
        start_s = starts_from_ends(other.timing.rings, ends_s)[phase]
        inbound = pair.handover(self._corridor, me, other, mine)
        return Offer(self._round.number, step, ends_s, start_s, theirs.person_delay_s, inbound)

    def _solve(self, label: str, *parties: Party) -> SolveResult:
        name = f"{self._round.number}/{label}"
        solves = self._round.solves
        if name not in solves:
            solves[name] = None
            self.requests.append(SolveRequest(name, pair.build_problem(self._corridor, *parties)))
        result = solves[name]
        if result is None:
            raise _NotYet
        return result

    def _decide(self) -> Decision:
        state = self._round
        finished = [step for step in self._steps if step in state.outcomes]
        if not finished:
            return self._decide_alone()
        step = state.step or finished[0]
        outcome = state.outcomes[step]
        if not outcome.ends_s:
            return self._decide_alone()
        answers = [self._mail.read(peer, Answer, state.number, step) for peer in outcome.offered]
        agreed = outcome.accepted_offer or any(answer and answer.accepted for answer in answers)
        reason = Reason.NEGOTIATED if agreed else self._why_alone()
        decision = self._decision(reason, outcome.ends_s, outcome.person_delay_s)
        return replace(decision, pairs=1 if outcome.accepted_offer else 0)

    def _decide_alone(self) -> Decision:
        result = self._solve("alone", self._me)
        solution = _solution(result)
        if solution is None:
            return self._decision(Reason.NO_SOLVE, detail=result.error)
        mine = solution.signals[0]
        return self._decision(self._why_alone(), pair.ends_by_phase(self._me.timing, mine), mine.person_delay_s)

    def _why_alone(self) -> Reason:
        return Reason.NO_AGREEMENT if self._present() else Reason.NO_NEIGHBOUR

    def _decision(
        self, reason: Reason, ends_s: dict[int, int] | None = None, delay_s: float = 0.0, detail: str = ""
    ) -> Decision:
        return Decision(
            start_s=self._round.start_s,
            pattern=self._round.pattern,
            reason=reason,
            ends_s=ends_s or {},
            person_delay_s=round(delay_s, 1),
            detail=detail,
        )
