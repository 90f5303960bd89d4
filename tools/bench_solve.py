"""Times one pair, built and solved, against a plain big-M form of the platoon model with default options.

    python tools/bench_solve.py [CASES.jsonl]

The problems are those that the sample corridor's nodes pose in closed loop, or those in a file that
holds one {"problem": ...} a line. The profile model is timed from outlooks to plans, on the sample
and on a pair of eight-phase signals, pretimed and actuated.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

from edge_ctrl.desk.sim.in_process import InProcess, Wires
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.optimize import highs
from edge_ctrl.optimize.builder import Builder
from edge_ctrl.optimize.platoon import milp
from edge_ctrl.optimize.platoon.boundaries import Boundaries
from edge_ctrl.optimize.platoon.cases import Case
from edge_ctrl.optimize.platoon.linear import Linear
from edge_ctrl.optimize.platoon.objective import Objective
from edge_ctrl.optimize.platoon.problem import Problem
from edge_ctrl.optimize.platoon.solve import solve
from edge_ctrl.optimize.profile.problem import ProfileProblem
from edge_ctrl.optimize.profile.solve import ProfileSolver
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.load import parse_corridor
from firmware_bridge import schema

EIGHT_PHASE = Path(__file__).parent.parent / "tests/data/eight_phase.toml"
ACTUATED = EIGHT_PHASE.with_name("actuated.toml")


def big_m(problem: Problem) -> float:
    """The textbook form, done fairly: a binary for each case, and each M as small as the bounds allow."""
    objective = Objective(problem, Boundaries(problem))
    model = milp.timing_model(objective)
    for term in objective.convex:
        milp.add_convex(model, objective, term)
    for choice in objective.choices:
        by_leaving: dict[Linear | None, list[int]] = {}
        here = _add_cases(model, objective, choice.cases, choice.weight)
        model.row(dict.fromkeys(here, 1.0), 1, 1)
        for case, chosen in zip(choice.cases, here, strict=True):
            by_leaving.setdefault(case.leaves, []).append(chosen)
        for leaves, upstream in by_leaving.items():
            if choice.onward and leaves is not None:
                there = _add_cases(model, objective, choice.onward(leaves), choice.onward_weight)
                model.row({**dict.fromkeys(upstream, 1.0), **dict.fromkeys(there, -1.0)}, 0, 0)
    columns = highs.minimize(model.matrices(), {}, 60)
    return objective.price([round(value) for value in columns[: objective.boundaries.count].tolist()]).person_delay_s


def _add_cases(model: Builder, objective: Objective, cases: list[Case], weight: float) -> list[int]:
    """Each row binds only when its case is chosen."""
    ceiling = max(0.0, *(objective.extent(case.delay)[1] for case in cases))
    delay = model.column(0, ceiling, weight)
    binaries = []
    for case in cases:
        chosen = model.column(0, 1, integer=True)
        binaries.append(chosen)
        rows: list[tuple[Linear, dict[int, float]]] = [(condition, {}) for condition in case.when]
        rows.append((case.delay, {delay: -1.0}))
        for excess, extra in rows:
            big = max(0.0, objective.extent(excess)[1])
            model.row({**excess.terms, **extra, chosen: big}, high=big - excess.constant)
    return binaries


def closed_loop_problems(corridor_text: str, seconds: int) -> list[SolveRequest]:
    requests = []

    class Tap(Wires):
        def solve(self, at: int, request: SolveRequest) -> tuple[int, SolveResult]:
            requests.append(request)
            return super().solve(at, request)

    corridor = parse_corridor(corridor_text, "the benchmark's corridor")
    InProcess(Roadside(corridor, 0), Street(corridor, 1, 0), Tap()).run(seconds)
    return requests


def timed(call: Callable[[Problem], float], problem: Problem) -> tuple[float, float]:
    began_s = time.perf_counter()
    delay_s = call(problem)
    return (time.perf_counter() - began_s) * 1000, delay_s


def pair_problems(cases_file: str | None) -> list[Problem]:
    if cases_file:
        lines = Path(cases_file).read_text().splitlines()
        problems = [schema.load(Problem, json.loads(line)["problem"]) for line in lines]
    else:
        text = SAN_PABLO.read_text().replace('model = "profile"', 'model = "platoon"')
        problems = [r.problem for r in closed_loop_problems(text, 3300) if isinstance(r.problem, Problem)]
    return [problem for problem in problems if len(problem.signals) == 2]


def profile_times_ms(path: Path) -> list[float]:
    text = path.read_text().replace('model = "platoon"', 'model = "profile"')
    solver = ProfileSolver(parse_corridor(text, path.name))
    times_ms = []
    for request in closed_loop_problems(text, 1200):
        if isinstance(request.problem, ProfileProblem) and len(request.problem.outlooks) == 2:
            began_s = time.perf_counter()
            solver.solve(request.problem)
            times_ms.append((time.perf_counter() - began_s) * 1000)
    return times_ms


def _percentile_99(times_ms: list[float]) -> float:
    return statistics.quantiles(times_ms, n=100, method="inclusive")[-1]


def main() -> int:
    if len(sys.argv) > 2 or not all(Path(word).is_file() for word in sys.argv[1:]):
        sys.exit(__doc__)
    problems = pair_problems(sys.argv[1] if len(sys.argv) > 1 else None)
    ours_ms = []
    plain_ms = []
    for problem in problems:
        ours, delay_s = timed(lambda one: solve(one).person_delay_s, problem)
        plain, plain_delay_s = timed(big_m, problem)
        # The default gap lets the plain form stop 0.01 % short.
        if not -0.01 <= plain_delay_s - delay_s <= 0.01 + 1e-4 * delay_s:
            print(f"the two forms disagree: {delay_s} and {plain_delay_s} person-seconds")
            return 1
        ours_ms.append(ours)
        plain_ms.append(plain)
    profiles = {
        "profile, one ring": profile_times_ms(SAN_PABLO),
        "profile, two rings": profile_times_ms(EIGHT_PHASE),
        "the same, actuated": profile_times_ms(ACTUATED),
    }
    for name, times_ms in {"plain big-M": plain_ms, "platoon": ours_ms, **profiles}.items():
        print(
            f"{name:18} median {statistics.median(times_ms):5.1f} ms   "
            f"99th percentile {_percentile_99(times_ms):6.1f} ms   {len(times_ms)} pairs"
        )
    baseline_ms = statistics.median(plain_ms)
    platoon_ms = statistics.median(ours_ms)
    print(f"platoon: the same optima, {baseline_ms / platoon_ms:.1f} times as fast")
    profile_keeps_up = all(
        statistics.median(times_ms) <= baseline_ms and _percentile_99(times_ms) <= 5 * baseline_ms
        for times_ms in profiles.values()
    )
    actuated_ms = profiles["the same, actuated"]
    actuated_is_fast = 6 * statistics.median(actuated_ms) < baseline_ms and _percentile_99(actuated_ms) < baseline_ms
    return 0 if profile_keeps_up and actuated_is_fast and 2 * platoon_ms <= baseline_ms else 1


if __name__ == "__main__":
    sys.exit(main())
