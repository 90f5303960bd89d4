"""One round of the pairwise chain, at one node.

The critical signal solves the pair with its downstream neighbour, keeps its own greens and offers the
neighbour the rest; then it does the same upstream with its own greens fixed. A node that accepts an offer
solves the next pair with the start of its coordinated phase held [1]. A node whose offer cannot come
starts a chain of its own.

In a network this happens along each stretch (`stretches.py`). One that ends at a signal shared with an earlier
arterial starts from there, and each pair with a shared signal is solved with that signal's greens fixed.

`advance` reads from the top on every call and stops at the first thing that has not arrived. Letters
and solves are asked for by name and only once, so nothing here depends on the order of events.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

from edge_ctrl.estimate.forecast import Forecast
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.optimize.platoon import pair
from edge_ctrl.optimize.platoon.pair import Party
from edge_ctrl.optimize.platoon.problem import Solution
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.peers.mailbox import Mailbox
from edge_ctrl.peers.messages import Absent, Answer, Join, Nominee, Offer, Settled, Totals
from edge_ctrl.planning.platoon.critical import criticality
from edge_ctrl.planning.platoon.offer import acceptable, buses_fit, could_run
from edge_ctrl.planning.platoon.rounds import JOIN_WAIT_S, Calendar, solving_s
from edge_ctrl.planning.platoon.stretches import stretch_of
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
    accepted_offer: bool  # or fitted itself to a shared signal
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
    critical: int | None = None  # its position along the stretch
    solves: dict[str, SolveResult | None] = field(default_factory=dict)
    outcomes: dict[int, Outcome] = field(default_factory=dict)  # by step
    step: int | None = None  # the pass that won


class _NotYet(Exception):
    """Something has still to arrive."""


def _solution(result: SolveResult) -> Solution | None:
    return result.solution if isinstance(result.solution, Solution) else None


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
        self._stretch = stretch_of(corridor, at)
        self._steps = self._stretch.steps
        self.requests: list[SolveRequest] = []

    def advance(self, now_s: float) -> Decision | None:
        state = self._round
        try:
            if now_s < state.close_s:
                self._negotiate(now_s)
            decision = self._decide()
        except _NotYet:
            if now_s < state.start_s:
                return None
            decision = self._decision(Reason.NO_SOLVE, detail="no result in time")
        self._announce(decision.ends_s)
        return decision

    def _negotiate(self, now_s: float) -> None:
        state = self._round
        self._call_roll(now_s)
        self._check_shared(now_s)
        if not self._partners() and not state.outcomes:
            return
        if state.critical is None:
            state.critical = self._critical()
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
        outcome = state.outcomes[state.step]
        if outcome.ends_s:
            self._announce(outcome.ends_s)  # now, since a lost answer must not hold up the crossing arterials
        for peer in outcome.offered:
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

    def _partners(self, step: int = 1) -> list[int]:
        """The signals on each side along the street that take part, the downstream one first."""
        sides = (self._stretch.beside(self._at, side) for side in (step, -step))
        return [peer for peer in sides if peer is not None and peer in self._present()]

    def _fellows(self) -> list[int]:
        """The partners that this stretch settles."""
        return [peer for peer in self._partners(-1) if peer not in self._stretch.shared]

    def _check_shared(self, now_s: float) -> None:
        """A shared signal is waited for only while that leaves time to plan the stretch without it."""
        state = self._round
        for peer in self._partners():
            if peer not in self._stretch.shared:
                continue
            if settled := self._mail.read(peer, Settled, state.number):
                useless = not could_run(settled, self._timings[peer])
            else:
                useless = now_s >= state.close_s - solving_s(self._stretch.solves)
            if useless:
                state.absent.append(peer)

    def _announce(self, ends_s: dict[int, int]) -> None:
        for peer in self._present():
            if self._at in stretch_of(self._corridor, peer).shared:
                self._mail.send(peer, Settled(self._round.number, ends_s))

    def _relay(self, kind: type[_Relayed], combined: Callable[[list[_Relayed]], _Relayed]) -> _Relayed:
        """Each side's letter, combined with this signal's own, goes on to the other. So all learn the same."""
        fellows = self._fellows()
        heard = {peer: letter for peer in fellows if (letter := self._mail.read(peer, kind, self._round.number))}
        for peer in fellows:
            beyond = [other for other in fellows if other != peer]
            if heard.keys() >= set(beyond):
                self._mail.send(peer, combined([heard[other] for other in beyond]))
        if len(heard) < len(fellows):
            raise _NotYet
        return combined(list(heard.values()))

    def _critical(self) -> int:
        state = self._round
        signals = self._stretch.signals
        if self._stretch.shared:
            return 0  # any will do, since the passes start from a shared signal
        named = self._corridor.control.critical
        if named is not None and self._corridor.index[named] in signals:
            return signals.index(self._corridor.index[named])
        score = criticality(self._corridor, self._at, self._me.timing, state.forecast, self._steps)
        own = Nominee(state.number, score, signals.index(self._at))

        def best(others: list[Nominee]) -> Nominee:
            return max([own, *others], key=lambda nominee: (nominee.score, -nominee.signal))

        return self._relay(Nominee, best).signal

    def _better_step(self) -> int:
        state = self._round

        def total(others: list[Totals]) -> Totals:
            forward_s = round(state.outcomes[1].person_delay_s) + sum(other.forward_s for other in others)
            reverse_s = round(state.outcomes[-1].person_delay_s) + sum(other.reverse_s for other in others)
            return Totals(state.number, forward_s, reverse_s)

        whole = self._relay(Totals, total)
        return -1 if whole.reverse_s < whole.forward_s else 1

    def _pass(self, step: int, critical: int) -> Outcome:
        me = self._with_crossing_buses()
        parent = self._parent(step, critical)
        outcome = Outcome(ends_s={}, person_delay_s=0.0, accepted_offer=False, offered=[])
        if parent is not None and (offer := self._offer_from(parent, step, me)):
            outcome = Outcome(offer.ends_s, offer.person_delay_s, accepted_offer=True, offered=[])
            held = (links.coordinated_phase(self._corridor, self._at, me.timing, step), offer.held_start_s)
            me = replace(pair.with_inbound(self._corridor, me, parent, offer.inbound), held=held)
        for child in self._partners(step):
            if child == parent:
                continue
            other = self._party(child)
            solution = _solution(self._solve(f"{step:+}/{child}", me, other))
            shared = child in self._stretch.shared
            if not shared:
                self._mail.send(child, self._offer(step, me, other, solution))
            if solution is None:
                continue
            if me.fixed_ends_s is None:
                outcome.ends_s = pair.ends_by_phase(me.timing, solution.signals[0])
                outcome.person_delay_s = solution.signals[0].person_delay_s
            if shared:
                outcome.accepted_offer = True
            else:
                outcome.offered.append(child)
            me = replace(me, fixed_ends_s=outcome.ends_s)
        return outcome

    def _parent(self, step: int, critical: int) -> int | None:
        """The next signal toward the start of this pass, unless it starts here or that signal takes no part."""
        away = self._stretch.origin(step, critical) - self._stretch.signals.index(self._at)
        if away == 0:
            return None
        parent = self._stretch.beside(self._at, 1 if away > 0 else -1)
        return parent if parent in self._present() else None

    def _party(self, peer: int) -> Party:
        join = self._mail.read(peer, Join, self._round.number)
        if join is None:
            raise _NotYet
        party = Party(peer, self._timings[peer], self._offsets_s[peer], join.forecast)
        if peer not in self._stretch.shared or peer not in self._partners():
            return party
        settled = self._mail.read(peer, Settled, self._round.number)
        if settled is None:
            raise _NotYet
        return replace(party, fixed_ends_s=settled.ends_s)

    def _with_crossing_buses(self) -> Party:
        me = self._me
        for peer in self._present():
            if peer not in self._partners() and self._mail.read(peer, Join, self._round.number):
                me = pair.with_buses_from(self._corridor, me, self._party(peer))
        return me

    def _offer_from(self, parent: int, step: int, me: Party) -> Offer | None:
        if parent not in self._stretch.shared:
            return self._take_offer(parent, step)
        # A shared signal's greens cannot change, so this node can work out for itself what it would be offered.
        other = self._party(parent)
        solution = _solution(self._solve(f"{step:+}/{parent}", other, me))
        return self._offer(step, other, me, solution) if solution else None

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
        result = self._solve("alone", self._with_crossing_buses())
        solution = _solution(result)
        if solution is None:
            return self._decision(Reason.NO_SOLVE, detail=result.error)
        mine = solution.signals[0]
        return self._decision(self._why_alone(), pair.ends_by_phase(self._me.timing, mine), mine.person_delay_s)

    def _why_alone(self) -> Reason:
        return Reason.NO_AGREEMENT if self._partners() else Reason.NO_NEIGHBOUR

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
