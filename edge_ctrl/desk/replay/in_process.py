"""Replays as fast as it can. Every problem is solved again, but its result comes when the recorded one did."""

from collections.abc import Callable

from edge_ctrl.desk.replay.compare import Comparison, Verdict
from edge_ctrl.events import Input, Output
from edge_ctrl.optimize.answer import Answerer
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.recording.script import Script

Solve = Callable[[SolveRequest], SolveResult]


def replay(script: Script, solver: Solve | None = None) -> Verdict:
    node, solve = script.node(), solver or Answerer(script.corridor)
    comparison = Comparison(script.corridor, script.header.node, compare_commands=node.shadow == script.header.shadow)
    waiting: dict[str, SolveRequest] = {}

    def result_for(recorded: SolveResult) -> list[Input]:
        if (request := waiting.pop(recorded.name, None)) is None:
            return []
        # A solver that hung or crashed on the street is part of what happened there.
        return [solve(request) if recorded.solution else recorded]

    for step in script.steps:
        inputs = [new for old in step.inputs for new in (result_for(old) if isinstance(old, SolveResult) else [old])]
        expected = {item.name for item in step.outputs if isinstance(item, SolveRequest)}
        outputs: list[Output] = []
        while True:
            new = node.step(step.now_s, inputs)
            outputs += new
            requests = [item for item in new if isinstance(item, SolveRequest)]
            waiting.update({request.name: request for request in requests if request.name in expected})
            # A problem that the recorded node never posed has no recorded time, so it is answered at once.
            if not (inputs := [solve(request) for request in requests if request.name not in expected]):
                break
        comparison.heard(step.inputs)
        comparison.recorded(step.outputs)
        comparison.replayed(outputs)
    return comparison.verdict()
