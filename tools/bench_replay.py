"""Times `edge-ctrl replay` on a controller's log and on ten times as much, each in its own process.

    python tools/bench_replay.py [LOG DETECTORS.csv]

With no log, it makes two hours of one from an emulated eight-phase cabinet. The longer log repeats the
shorter on ten successive days.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

from edge_ctrl.desk.hires.codes import Code, Coordination
from edge_ctrl.desk.hires.log import Log
from edge_ctrl.desk.hires.reader import read_log
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.site.corridor import Corridor, Signal
from edge_ctrl.site.load import load_corridor
from firmware_bridge.messages import DAY_MS, Detections, Operation, Status

EIGHT_PHASE = Path(__file__).parent.parent / "tests/data/eight_phase.toml"
FIRST_DAY = datetime(2024, 4, 15)

Row = tuple[int, int, int]  # milliseconds since the first midnight, code, parameter


def emulated_log(
    corridor: Corridor, day_s: int, seconds: int, seed: int = 1, each_second: Callable[[Roadside], None] | None = None
) -> list[Row]:
    """What the first signal's controller would log, left to itself."""
    roadside = Roadside(corridor, day_s)
    street = Street(corridor, seed, day_s)
    rows: list[Row] = []
    zero_ms = day_s * 1000 - roadside.cabinets[0].now_ms
    last = None
    for _ in range(seconds):
        street.advance(roadside)
        roadside.advance()
        if each_second:
            each_second(roadside)
        for message in roadside.cabinets[0].take_messages():
            if isinstance(message, Detections):
                for at_ms, channel, on in message.events:
                    rows.append((at_ms, Code.DETECTOR_ON if on else Code.DETECTOR_OFF, channel))
            elif isinstance(message, Status):
                if last:
                    rows += _changes(corridor.signals[0], last, message)
                last = message
    end_ms = (day_s + seconds) * 1000
    logged = (((zero_ms + at_ms) // 100 * 100, int(code), int(value)) for at_ms, code, value in rows)
    return sorted(row for row in logged if row[0] < end_ms)


def _changes(signal: Signal, old: Status, new: Status) -> Iterator[Row]:
    for lamp, begins, ends in (
        ("green", Code.GREEN, Code.GREEN_END),
        ("yellow", Code.YELLOW, Code.RED_CLEAR),
        ("walk", Code.WALK, None),
        ("ped_clear", Code.PED_CLEAR, Code.DONT_WALK),
        ("ped_calls", Code.PED_CALL, None),
    ):
        before = set(getattr(old, lamp))
        after = set(getattr(new, lamp))
        yield from ((new.at_ms, begins, phase) for phase in after - before)
        if ends:
            yield from ((new.at_ms, ends, phase) for phase in before - after)
    for phase in set(old.yellow) - set(new.yellow):
        yield new.at_ms + round(signal.phase[phase].red_clear_s * 1000), Code.RED_CLEAR_END, phase
    if new.cycle != old.cycle:
        yield new.at_ms, Code.COORDINATION, Coordination.LOCAL_ZERO
    if new.pattern != old.pattern:
        yield new.at_ms, Code.PATTERN, new.pattern
    preempted = new.operation is Operation.PREEMPT
    was_preempted = old.operation is Operation.PREEMPT
    if preempted != was_preempted:
        yield new.at_ms, Code.PREEMPT_ENTRY if preempted else Code.PREEMPT_EXIT, 1


def log_lines(rows: Iterable[Row], device: str = "1") -> Iterator[str]:
    yield "TimeStamp,DeviceId,EventId,Parameter\n"
    for at_ms, code, value in rows:
        stamp = (FIRST_DAY + timedelta(milliseconds=at_ms)).isoformat(" ", "milliseconds")
        yield f"{stamp},{device},{code},{value}\n"


def detector_table(signal: Signal) -> str:
    lines = ["DeviceId,Phase,Parameter,Function"]
    for group in signal.lane_groups:
        lines += [f"1,{group.phases[0]},{channel},Stopbar Count" for channel in group.stop_bar]
        lines += [f"1,{group.phases[0]},{channel},Presence" for channel in group.presence]
    for approach in signal.approaches:
        phase = signal.lane_groups[signal.groups_on[approach.name][0]].phases[0]
        lines += [f"1,{phase},{channel},Advance" for channel in approach.advance]
    return "\n".join(lines) + "\n"


def _measure(log: Path, detectors: Path) -> float:
    began_s = time.monotonic()
    command = [sys.executable, "-m", "edge_ctrl", "replay", str(log), "--detectors", str(detectors), "--json"]
    with tempfile.TemporaryFile() as output:
        child = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit("the replay failed")
        took_s = time.monotonic() - began_s
        output.seek(0)
        result = json.load(output)
    print(
        f"{result['seconds'] / 3600:5.1f} h  {result['events']:9,} events  {result['plans']:5} plans  {took_s:6.1f} s  "
        f"{result['seconds'] / took_s:6,.0f} x real time  {usage.ru_maxrss / 1024:4.0f} MB at peak"
    )
    return took_s


def _repeated(log: Log, times: int) -> Iterator[Row]:
    whole_days_ms = (log.at_ms(-1) // DAY_MS + 1) * DAY_MS
    for copy in range(times):
        for at_ms, code, value in log.events(set(Code)):
            yield at_ms + copy * whole_days_ms, int(code), value


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        once = Path(folder, "once.csv")
        tenfold = Path(folder, "tenfold.csv")
        detectors = Path(folder, "detectors.csv")
        if len(sys.argv) == 3:
            once, detectors = map(Path, sys.argv[1:])
        elif len(sys.argv) == 1:
            corridor = load_corridor(EIGHT_PHASE)
            once.write_text("".join(log_lines(emulated_log(corridor, 12 * 3600, 7200))))
            detectors.write_text(detector_table(corridor.signals[0]))
        else:
            raise SystemExit(__doc__)
        log = read_log(once)
        with tenfold.open("w") as file:
            file.writelines(log_lines(_repeated(log, 10), log.device))
        short_s = _measure(once, detectors)
        long_s = _measure(tenfold, detectors)
        print(f"Ten times the log took {long_s / short_s:.1f} times as long.")


if __name__ == "__main__":
    main()
