"""Replays as fast as it can. Every problem is solved again, but its result comes when the recorded one did."""

from collections.abc import Callable, Iterable, Iterator

from edge_ctrl.desk.replay.compare import Comparison, Verdict
from edge_ctrl.events import Input, Output
from edge_ctrl.optimize.answer import Answerer
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.recording.script import Script

Solve = Callable[[SolveRequest], SolveResult]


def replay(script: Script, solver: Solve | None = None) -> Verdict:
    node = script.node()
    solve = solver or Answerer(script.corridor)
    comparison = Comparison(script.corridor, script.header.node, compare_commands=node.shadow == script.header.shadow)
    waiting: dict[str, SolveRequest] = {}
    posed: set[str] = set()  # by the recorded node

    def solved_again(recorded: Iterable[Input]) -> Iterator[Input]:
        for item in recorded:
            if not isinstance(item, SolveResult) or item.name not in posed:
                yield item  # a file can start in the middle of a solve
            elif request := waiting.pop(item.name, None):
                # A solver that hung or crashed on the street is part of what happened there.
                yield solve(request) if item.solution else item

    for step in script.steps:
        inputs = list(solved_again(step.inputs))
        expected = {item.name for item in step.outputs if isinstance(item, SolveRequest)}
        posed |= expected
        outputs: list[Output] = []
        while True:
            new = node.step(step.now_s, inputs)
            outputs += new
            requests = [item for item in new if isinstance(item, SolveRequest)]
            waiting.update({request.name: request for request in requests if request.name in expected})
            # A problem that the recorded node never posed has no recorded time, so it is answered at once.
            inputs = [solve(request) for request in requests if request.name not in expected]
            if not inputs:
                break
        comparison.heard(step.inputs)
        comparison.recorded(step.outputs)
        comparison.replayed(outputs)
    return comparison.verdict()
