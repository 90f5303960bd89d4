"""A recording made ready to play: the node to build, and what to feed it."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass

from edge_ctrl.errors import InputError
from edge_ctrl.node import Node, NodeState
from edge_ctrl.recording.format import Header, Step
from edge_ctrl.recording.snapshot import thaw
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import digest, parse_corridor

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Script:
    header: Header
    steps: Iterable[Step]
    corridor: Corridor  # the recording's own, or another for "what if"
    corridor_text: str
    same_file: bool

    def state(self) -> NodeState | None:
        if not self.header.state:
            return None
        try:
            return thaw(self.header.state, self.corridor, self.header.node, same_file=self.same_file)
        except ValueError as error:
            log.warning("the recorded state cannot be restored (%s), so the node starts afresh", error)
            return None

    def node(self) -> Node:
        return Node(self.corridor, self.header.node, shadow=self.header.shadow, state=self.state())


def prepare(header: Header, steps: Iterable[Step], source: str, other: tuple[str, str] | None = None) -> Script:
    """`other` is the (text, name) of a corridor file to use in place of the recorded one."""
    text, name = other or (header.corridor, f"{source}: the corridor file inside")
    corridor = parse_corridor(text, name)
    if header.node not in corridor.index:
        raise InputError(f'{name}: signals: there is no "{header.node}", which {source} recorded; add it')
    if other is None:
        return Script(header, steps, corridor, text, same_file=True)
    recorded = parse_corridor(header.corridor, f"{source}: the corridor file inside")
    signal = corridor.signals[corridor.index[header.node]]
    if signal.neighbours and list(corridor.index) != list(recorded.index):
        raise InputError(f"{name}: signals: differ from those in {source}; keep the same signals, in the same order")
    return Script(header, steps, corridor, text, same_file=digest(corridor) == digest(recorded))
