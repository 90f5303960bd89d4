"""Checks the emulated actuated controller against a real one's log.

    python tools/check_emulator.py LOG --detectors CSV [--develop] [--misses]

Timings come from the log's first half, and only greens that end in its second half are scored. The emulator runs
through the log by itself. It gets the time of day, detector events and button presses, and is never set right.
"""

import argparse
import sys
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from edge_ctrl.cli.output import table
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.detector_table import Detector, read_detectors
from edge_ctrl.desk.hires.log import Log
from edge_ctrl.desk.hires.loops import loop_changes
from edge_ctrl.desk.hires.reader import read_log
from edge_ctrl.desk.hires.services import Service
from edge_ctrl.desk.hires.survey import LogSurvey, survey, when
from edge_ctrl.errors import InputError
from firmware_bridge.emulator.actuated import ring
from firmware_bridge.emulator.actuated.controller import ActuatedController
from firmware_bridge.messages import DAY_MS, Recall
from firmware_bridge.program import Program

sys.path.insert(0, str(Path(__file__).parent.parent))

from tools.logged_program import Database, infer_database

CLOSE_MS = 1000
_RECOVERY_CYCLES = 3  # after a preemption, which the emulator is not told of
_TERMINATIONS = {
    Code.GAP_OUT: ring.Termination.GAP_OUT,
    Code.MAX_OUT: ring.Termination.MAX_OUT,
    Code.FORCE_OFF: ring.Termination.FORCE_OFF,
}


@dataclass(frozen=True)
class Green:
    """A real green, and the emulator's green of that phase which overlaps it and ends nearest to it."""

    real: Service
    emulated: ring.Service | None
    circumstance: str  # what had lately disturbed the real controller, if anything

    @property
    def close(self) -> bool:
        real_end_ms = self.real.green_ms + self.real.length_ms
        return self.emulated is not None and abs(self.emulated.end_ms - real_end_ms) <= CLOSE_MS

    @property
    def same_way(self) -> bool:
        if self.emulated is None or self.real.termination is None:
            return False
        return self.emulated.termination is _TERMINATIONS[self.real.termination]

    @property
    def began_together(self) -> bool:
        return self.emulated is not None and abs(self.emulated.start_ms - self.real.green_ms) <= CLOSE_MS


@dataclass(frozen=True)
class Score:
    program: Program
    greens: list[Green]
    extra: list[ring.Service]  # the emulator's greens that match no real one

    @property
    def actuated_phases(self) -> set[int]:
        """Those whose ends their detectors decide: not coordinated, and not on maximum recall."""
        coordinated = self.program.pattern_at(0).coordinated_phases
        timed = {phase for phase, own in self.program.actuation.items() if own.recall is Recall.MAXIMUM}
        return self.program.limits.keys() - timed - set(coordinated)

    @property
    def actuated(self) -> list[Green]:
        phases = self.actuated_phases
        return [green for green in self.greens if green.real.phase in phases]


def first_half(log: Log) -> Log:
    middle_ms = (log.at_ms(0) + log.at_ms(-1)) // 2
    count = bisect_right(range(len(log.packed)), middle_ms, key=log.at_ms)
    return replace(log, packed=log.packed[:count], jumps=[jump for jump in log.jumps if jump[1] <= middle_ms])


def emulate(database: Database, log: Log) -> list[ring.Service]:
    """Its greens, on the log's clock."""
    span = (log.at_ms(0), log.at_ms(-1))
    start_ms = span[0]
    greens: list[ring.Service] = []

    def keep_greens() -> None:
        while controller.services:
            one = controller.services.popleft()
            greens.append(replace(one, start_ms=start_ms + one.start_ms, end_ms=start_ms + one.end_ms))

    controller = ActuatedController(database.program, start_ms % DAY_MS, lambda: None, keep_greens)
    for at_ms, channel, on in loop_changes(log, database.program.detectors, span):
        controller.detect(at_ms - start_ms, channel, on)
    for at_ms, _, channel in log.events({Code.BUTTON_ON}):
        controller.advance(at_ms - start_ms)
        for phase in database.buttons.get(channel, {channel}) & database.program.limits.keys():
            controller.press_button(phase)
    controller.advance(span[1] - start_ms)
    return greens


def check(log: Log, detectors: Sequence[Detector]) -> Score:
    known = first_half(log)
    database = infer_database(known, detectors)
    surveyed = survey(log, channels_known=True)
    cycle_ms = 1000 * database.program.pattern_at(0).cycle_s
    unmatched = emulate(database, log)
    greens = []
    for real in surveyed.timeline.services:
        end_ms = real.green_ms + real.length_ms
        own = (one for one in unmatched if one.phase == real.phase)
        overlapping = [one for one in own if one.start_ms < end_ms and one.end_ms > real.green_ms]
        emulated = min(overlapping, key=lambda one: abs(one.end_ms - end_ms), default=None)
        if emulated:
            unmatched.remove(emulated)
        if real.whole and end_ms > known.at_ms(-1):
            greens.append(Green(real, emulated, _circumstance(surveyed, real, cycle_ms)))
    return Score(database.program, greens, [one for one in unmatched if one.end_ms > known.at_ms(-1)])


def _circumstance(surveyed: LogSurvey, real: Service, cycle_ms: int) -> str:
    end_ms = real.green_ms + real.length_ms
    if surveyed.timeline.preempted.touch(end_ms - _RECOVERY_CYCLES * cycle_ms, end_ms):
        return "preemption"
    if surveyed.clock.out_of_step.touch(end_ms - cycle_ms, end_ms):
        return "transition"
    return "lost events" if surveyed.timeline.breaks.touch(end_ms - cycle_ms, real.end_ms) else ""


def explained(score: Score) -> Iterator[tuple[Green, str]]:
    """Each miss and its cause. One that starts wrong soon after another miss is put down to that one's cause."""
    cycle_ms = 1000 * score.program.pattern_at(0).cycle_s
    disturbance = ""
    last_ms = 0
    for green in score.greens:
        if green.close:
            continue
        if green.real.green_ms - last_ms > cycle_ms:
            disturbance = ""
        last_ms = green.real.green_ms + green.real.length_ms
        disturbance = green.circumstance or disturbance
        if green.circumstance:
            yield green, green.circumstance
        elif green.began_together:
            yield green, "ended apart"
        elif disturbance:
            yield green, f"still out after {disturbance}"
        else:
            yield green, "began apart" if green.emulated else "not served"


def _share(count: int, total: int) -> str:
    return f"{count} ({100 * count / total:.0f} %)" if total else "-"


def _row(title: str, greens: Sequence[Green], extra: int | str) -> tuple[object, ...]:
    labelled = [green for green in greens if green.real.termination]
    return (
        title,
        len(greens),
        _share(sum(green.emulated is not None for green in greens), len(greens)),
        _share(sum(green.close for green in greens), len(greens)),
        _share(sum(green.same_way for green in labelled), len(labelled)),
        extra,
    )


def report(score: Score) -> Iterator[str]:
    extra = Counter(one.phase for one in score.extra)
    actuated = score.actuated
    rows: list[Sequence[object]] = [("", "greens", "served", "end within 1 s", "ended the same way", "extra")]
    for phase in sorted({green.real.phase for green in score.greens}):
        title = f"phase {phase}, actuated" if phase in score.actuated_phases else f"phase {phase}"
        rows.append(_row(title, [green for green in score.greens if green.real.phase == phase], extra[phase]))
    rows.append(_row("all", score.greens, extra.total()))
    rows.append(_row("actuated", actuated, sum(extra[phase] for phase in score.actuated_phases)))
    rows.append(_row("  that gapped out", [one for one in actuated if one.real.termination is Code.GAP_OUT], ""))
    rows.append(_row("  in step", [one for one in actuated if not one.circumstance], ""))
    yield from table(rows)
    for title, phases in (("actuated", score.actuated_phases), ("all", set(score.program.limits))):
        causes = Counter(cause for green, cause in explained(score) if green.real.phase in phases)
        yield f"Misses, {title}: {', '.join(f'{count} {cause}' for cause, count in causes.most_common()) or 'none'}"


def misses(score: Score) -> Iterator[str]:
    for green, cause in explained(score):
        real = green.real
        how = _TERMINATIONS[real.termination] if real.termination else "unlabelled"
        line = f"{when(real.green_ms)} phase {real.phase}, {cause}: 0 to {real.length_ms / 1000:g} s, {how}"
        if one := green.emulated:
            start_s, end_s = ((at_ms - real.green_ms) / 1000 for at_ms in (one.start_ms, one.end_ms))
            line += f"; emulated {start_s:g} to {end_s:g} s, {one.termination}"
        yield line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("log", type=Path)
    parser.add_argument("--detectors", type=Path, metavar="CSV", required=True)
    parser.add_argument("--device", metavar="ID", help="which controller, if the log has several")
    parser.add_argument("--develop", action="store_true", help="use only the first half, split in two again")
    parser.add_argument("--misses", action="store_true", help="list each green that ends over a second out")
    arguments = parser.parse_args()
    try:
        log = read_log(arguments.log, arguments.device)
        survey(log, channels_known=True)
        score = check(first_half(log) if arguments.develop else log, read_detectors(arguments.detectors, log.device))
    except InputError as error:
        parser.exit(2, f"{error}\n")
    print(*report(score), *(misses(score) if arguments.misses else ()), sep="\n")


if __name__ == "__main__":
    main()
