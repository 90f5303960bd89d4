"""Plays the cabinet's side of a recording on a serial line, and the neighbours' on UDP, to a separate node.

A node's plans depend only on the order of its inputs. So after each step the rig waits for the node
to receipt every letter, echo a heartbeat and finish solving, which fixes that order at any speed.
How long the node takes over each is checked against its deadline.
"""

import random
import select
import time
from collections.abc import Callable, Mapping

from edge_ctrl.cabinet_link import SILENT_S
from edge_ctrl.desk.replay.asides import Aside
from edge_ctrl.desk.replay.compare import Comparison
from edge_ctrl.desk.sim.processes import NodeFailed
from edge_ctrl.events import ModeChange
from edge_ctrl.modes import Reason
from edge_ctrl.optimize.request import SolveRequest
from edge_ctrl.peers.mailbox import needs_receipt
from edge_ctrl.peers.messages import FromPeer, Receipt, ToPeer
from edge_ctrl.recording.format import Step
from edge_ctrl.recording.script import Script
from edge_ctrl.runtime.network import Network
from firmware_bridge import framing
from firmware_bridge.line import Line
from firmware_bridge.messages import FromCabinet, Heartbeat, Plan, Release, Status

REPLY_S = 1.0
_GIVE_UP_S = 40.0
_ASK_AGAIN_S = 0.002
_TURN_S = 0.05  # the longest wait on the line before looking at everything else
_FIRST_REPLY_S = 0.2
_CATCH_UP_S = 0.1  # of time lost to a slow step, the most that the next makes up
_SURELY_SILENT_S = SILENT_S + 0.3  # with a few turns of the node's loop to notice
_MOST_NOISE_BYTES = 40


class Rig:
    def __init__(
        self,
        script: Script,
        line: Line,
        neighbours: Mapping[int, Network],
        comparison: Comparison,
        noise: bool,
        tell: Callable[[Aside], None] | None = None,
    ) -> None:
        self._script = script
        self._line = line
        self._neighbours = neighbours
        self._comparison = comparison
        self._at = script.corridor.index[script.header.node]
        self._noise = random.Random(0) if noise else None
        self._token = 0
        self._reply: Heartbeat | None = None
        self._receipts_due = 0
        self._solved_before = False
        self.released = False
        self._tell = tell

    def meet(self, timeout_s: float, alive: Callable[[], bool]) -> bool:
        """Waits for the node to answer on the line and to each neighbour."""
        deadline_s = time.monotonic() + timeout_s
        while alive() and time.monotonic() < deadline_s:
            greeted = [network.envelopes.greet(self._at) for network in self._neighbours.values()]
            self._ask()
            self._pause(_TURN_S)
            if all(greeted) and self.listen(_FIRST_REPLY_S, lambda: self._reply is not None):
                return True
        return False

    def play(self, speed: float) -> None:
        last: Status | None = None
        last_due_s = 0.0
        for step in self._script.steps:
            status = next((item for item in reversed(step.inputs) if isinstance(item, Status)), None)
            if status:
                due_s = time.monotonic()
                if last and status.boot == last.boot:
                    gap_s = min(max(0.0, status.at_ms - last.at_ms) / 1000 / speed, SILENT_S - REPLY_S)
                    due_s = max(due_s - _CATCH_UP_S, last_due_s + gap_s)
                    self._pause(due_s - time.monotonic())
                last = status
                last_due_s = due_s
            elif last and ModeChange(Reason.NO_CABINET) in step.outputs:
                # The one thing that a node times by its own clock, so it cannot be hurried.
                self._pause(_SURELY_SILENT_S)
            self._play_step(step)

    def listen(self, timeout_s: float, done: Callable[[], bool]) -> bool:
        deadline_s = time.monotonic() + timeout_s
        while not done():
            left_s = max(0.0, deadline_s - time.monotonic())
            self._line.write(b"")
            descriptors = [self._line.descriptor, *(network.fileno() for network in self._neighbours.values())]
            if self._line.descriptor in select.select(descriptors, [], [], min(left_s, _TURN_S))[0]:
                self._read_line()
            for network in self._neighbours.values():
                for letter in network.poll(time.monotonic()):
                    if isinstance(letter.message, Receipt):
                        self._receipts_due -= 1
            if left_s == 0:
                break
        return done()

    def _pause(self, seconds: float) -> None:
        self.listen(seconds, lambda: False)

    def _play_step(self, step: Step) -> None:
        self._receipts_due = 0
        for item in step.inputs:
            if isinstance(item, Aside) and self._tell:
                self._tell(item)
            if isinstance(item, FromPeer) and item.peer in self._neighbours:
                self._neighbours[item.peer].send([ToPeer(self._at, item.message)])
                if needs_receipt(item.message):
                    self._receipts_due += 1
        recorded_receipts = [item for item in step.outputs if _is_receipt(item)]
        self._receipts_due = min(self._receipts_due, len(recorded_receipts))
        posted = self._receipts_due > 0 or any(isinstance(item, SolveRequest) for item in step.outputs)
        if not self.listen(REPLY_S, lambda: self._receipts_due <= 0):
            self._miss(f"no receipt for a neighbour's message within {REPLY_S:g} s")
        self._comparison.heard(step.inputs)
        self._comparison.recorded(step.outputs)
        messages = [item for item in step.inputs if isinstance(item, FromCabinet) and not isinstance(item, Heartbeat)]
        for message in messages:
            noise = self._noise.randbytes(self._noise.randrange(_MOST_NOISE_BYTES)) if self._noise else b""
            self._line.write(noise + framing.encode(message))
            self.listen(REPLY_S, lambda: not self._line.backlog_bytes)
        if messages or posted:
            self._settle()

    def _settle(self) -> None:
        began_s = time.monotonic()
        reply = self._echo()
        while reply.busy and time.monotonic() - began_s < _GIVE_UP_S:
            self._pause(_ASK_AGAIN_S)
            reply = self._echo()
        took_s = time.monotonic() - began_s
        limit_s = self._script.corridor.control.solve_limit_s
        # The first solve may have had to wait for the solver process to start.
        if reply.busy or (took_s > limit_s and self._solved_before):
            self._miss(f"solving took {took_s:.1f} s, over solve_limit_s = {limit_s:g}")
        self._solved_before = self._solved_before or took_s > _ASK_AGAIN_S

    def _echo(self) -> Heartbeat:
        for attempt in range(int(_GIVE_UP_S / REPLY_S)):
            self._ask()
            if self.listen(REPLY_S, lambda: self._reply is not None) and self._reply:
                return self._reply
            if attempt == 0:
                self._miss(f"no reply to a heartbeat within {REPLY_S:g} s")
        raise NodeFailed(f"the node stopped answering at {self._comparison.time_of_day}")

    def _ask(self) -> None:
        self._token = (self._token + 1) % 2**32
        self._reply = None
        self._line.send([Heartbeat(self._token)])

    def _read_line(self) -> None:
        for message in self._line.receive():
            if isinstance(message, Heartbeat) and message.token == self._token:
                self._reply = message
            elif isinstance(message, Plan | Release):
                self.released = isinstance(message, Release)
                self._comparison.replayed([message])
                if self._script.header.shadow:
                    self._comparison.violations.append(f"at {self._comparison.time_of_day}, a command in shadow mode")

    def _miss(self, what: str) -> None:
        self._comparison.missed_deadlines.append(f"at {self._comparison.time_of_day}, {what}")


def _is_receipt(output: object) -> bool:
    return isinstance(output, ToPeer) and isinstance(output.message, Receipt)
