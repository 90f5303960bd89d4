"""Breaks the code that guards the lamps in one small way at a time, and checks that a test fails each time.

Each guard is held to its own file in tests/guards/. A mutant that behaves just as the original does is listed,
with the reason, in tools/mutation/equivalents.toml. Exits 1 if any other survives, or if an entry there is stale.
"""

import argparse
import importlib
import sys
import tomllib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from tools.mutation.mutants import Change, Mutant, mutants  # noqa: E402
from tools.mutation.trial import Verdict, trial, with_tests  # noqa: E402

EQUIVALENTS = ROOT / "tools/mutation/equivalents.toml"


@dataclass(frozen=True)
class Guard:
    file: str
    tests: str  # in tests/guards/
    only: tuple[str, ...] = ()  # functions, where the rest of the file guards nothing

    @property
    def tests_path(self) -> Path:
        return ROOT / "tests/guards" / self.tests


GUARDS = (
    Guard("edge_ctrl/safety.py", "test_safety.py"),
    Guard("edge_ctrl/window_safety.py", "test_window_safety.py"),
    Guard("edge_ctrl/commander.py", "test_commander.py"),
    Guard("edge_ctrl/cabinet_link.py", "test_cabinet_link.py"),
    Guard("edge_ctrl/planning/profile/proposal.py", "test_proposal.py"),
    Guard("edge_ctrl/planning/platoon/offer.py", "test_offer.py"),
    Guard("firmware_bridge/plans.py", "test_plans.py"),
    Guard("firmware_bridge/emulator/cabinet.py", "test_cabinet.py", ("Cabinet._consider", "Cabinet._fault")),
    Guard("firmware_bridge/emulator/actuated/cabinet.py", "test_actuated_cabinet.py", ("ActuatedCabinet._consider",)),
    Guard("firmware_bridge/steering/pilot.py", "test_pilot.py", ("Pilot.consider", "Pilot._fault")),
)


@dataclass
class Tally:
    counts: Counter[str] = field(default_factory=Counter)
    errors: list[str] = field(default_factory=list)

    def line(self, name: str) -> str:
        kinds = ", ".join(f"{self.counts[kind]} {kind}" for kind in ("killed", "equivalent", "survived"))
        return f"{name}: {self.counts.total()} mutants, {kinds}"


def read_equivalents(path: Path) -> dict[str, list[Change]]:
    """By file. An entry excuses one mutant."""
    found: dict[str, list[Change]] = {guard.file: [] for guard in GUARDS}
    for file, entries in tomllib.loads(path.read_text()).items():
        if file not in found:
            sys.exit(f"{path}: {file} is not a guard")
        for number, entry in enumerate(entries, 1):
            if entry.keys() != {"where", "was", "now", "reason"} or not entry["reason"]:
                sys.exit(f"{path}: entry {number} for {file} must give where, was, now and a reason")
            found[file].append(Change(entry["where"], entry["was"], entry["now"]))
    return found


def judge(guard: Guard, tests: list[pytest.Function], equivalents: list[Change]) -> Tally:
    tally = Tally()
    module = importlib.import_module(guard.file.removesuffix(".py").replace("/", "."))
    source = (ROOT / guard.file).read_text()
    if not tests or trial(module, compile(source, guard.file, "exec"), tests) is not Verdict.PASSED:
        tally.errors.append(f"{guard.tests_path} must first pass with no mutant")
        return tally
    unused = list(equivalents)
    for mutant in mutants(source, guard.file, guard.only):
        if trial(module, mutant.code, tests) is not Verdict.PASSED:
            tally.counts["killed"] += 1
        elif mutant.change in unused:
            unused.remove(mutant.change)
            tally.counts["equivalent"] += 1
        else:
            tally.counts["survived"] += 1
            tally.errors.append(_survivor(guard, mutant))
    tally.errors += [f"STALE in {EQUIVALENTS.name}: {guard.file} {_describe(change)}" for change in unused]
    return tally


def _survivor(guard: Guard, mutant: Mutant) -> str:
    return f"SURVIVED {guard.file}:{mutant.line} {_describe(mutant.change)}"


def _describe(change: Change) -> str:
    return f"{change.where}\n    was: {change.was}\n    now: {change.now}"


def _chosen_guards() -> list[Guard]:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", metavar="FILE", help="a guard's path or file name (default: all)")
    chosen = []
    for name in parser.parse_args().files:
        named = [guard for guard in GUARDS if name in (guard.file, Path(guard.file).name)]
        if not named:
            parser.error(f"{name} is not one of {', '.join(guard.file for guard in GUARDS)}")
        chosen += named
    return chosen or list(GUARDS)


def main() -> int:
    guards = _chosen_guards()
    equivalents = read_equivalents(EQUIVALENTS)
    total = Tally()

    def judge_all(tests: list[pytest.Function]) -> None:
        for guard in guards:
            own = [test for test in tests if test.path == guard.tests_path]
            tally = judge(guard, own, equivalents[guard.file])
            print(*tally.errors, tally.line(guard.file), sep="\n")
            total.counts += tally.counts
            total.errors += tally.errors
        print(total.line("In all"))

    collected = with_tests([str(guard.tests_path) for guard in guards], judge_all)
    return 0 if collected and not total.errors else 1


if __name__ == "__main__":
    sys.exit(main())
