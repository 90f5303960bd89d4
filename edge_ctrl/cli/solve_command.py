"""edge-ctrl solve"""

import argparse
import json
import time
from pathlib import Path

from edge_ctrl.cli.output import Failed, show, table
from edge_ctrl.errors import InputError
from edge_ctrl.optimize.failure import SolveError
from edge_ctrl.optimize.platoon.problem import Problem
from edge_ctrl.optimize.platoon.solve import solve
from edge_ctrl.textfile import read_text
from firmware_bridge import schema

_MAX_FILE_BYTES = 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, metavar="PROBLEM.json")


def execute(arguments: argparse.Namespace) -> int:
    try:
        problem = schema.load(Problem, _read_json(arguments.problem), strict=True)
        began_s = time.perf_counter()
        solution = solve(problem)
    except schema.SchemaError as error:
        raise InputError(f"{arguments.problem}: {error}") from None
    except SolveError as error:
        raise Failed(f"{arguments.problem}: {error}") from None
    solve_ms = round((time.perf_counter() - began_s) * 1000, 2)
    greens_s = [[_whole_if_exact(green_s) for green_s in signal.greens_s] for signal in solution.signals]
    result = {"greens_s": greens_s, "person_delay_s": round(solution.person_delay_s, 4), "solve_ms": solve_ms}
    rows = [[at, " ".join(map(str, greens))] for at, greens in enumerate(greens_s)]
    summary = f"Person delay {solution.person_delay_s:.2f} s; built and solved in {solve_ms:.1f} ms"
    show(arguments, result, [*table([["Signal", "Greens (s)"], *rows]), summary])
    return 0


def _whole_if_exact(value: float) -> float:
    return int(value) if value == int(value) else value


def _read_json(path: Path) -> object:
    def once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
        found: dict[str, object] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{path}: {key}: is given twice in one object; remove one")
            found[key] = value
        return found

    try:
        return json.loads(read_text(path, _MAX_FILE_BYTES), object_pairs_hook=once_each)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}; correct it there") from None
