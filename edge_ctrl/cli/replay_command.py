"""edge-ctrl replay"""

import argparse
import math
from collections.abc import Iterator
from dataclasses import asdict
from itertools import starmap, takewhile, zip_longest
from pathlib import Path

from edge_ctrl.cli import replay_log
from edge_ctrl.cli.ntcip_wiring import add_bridge_argument, require_codec
from edge_ctrl.cli.output import Failed, show, within
from edge_ctrl.cli.wiring import parse_address_flags
from edge_ctrl.desk.replay import bench, in_process
from edge_ctrl.desk.replay.compare import Difference, Verdict
from edge_ctrl.desk.sim.processes import NodeFailed
from edge_ctrl.errors import InputError
from edge_ctrl.modes import Decision
from edge_ctrl.recording.reader import Recording, is_recording
from edge_ctrl.recording.script import Script, prepare
from edge_ctrl.site.clock import format_day
from edge_ctrl.site.load import read_corridor_text
from firmware_bridge.messages import Windows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = "a recording; or a controller's log, in any number of files and folders"
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help=text)
    parser.add_argument("--corridor", type=Path, metavar="CORRIDOR.toml", help="use this file instead: what if?")
    rig = parser.add_argument_group("through real ports")
    rig.add_argument("--hardware", action="store_true", help="play to a separate node process, on a pseudo-terminal")
    rig.add_argument("--port", help="play through this serial adapter, to a node on another computer")
    rig.add_argument("--speed", type=within(float, 0.5, 1e6), help="times real time (default: as fast as it goes)")
    rig.add_argument("--noise", action="store_true", help="put random bytes between the frames")
    rig.add_argument("--bench", type=Path, metavar="DIR", help="where the node's files go (with --port: ./bench)")
    rig.add_argument("--address", action="append", default=[], metavar="NAME=HOST:PORT", help="for --port")
    add_bridge_argument(parser)
    replay_log.add_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    recordings = [path for path in arguments.files if not path.is_dir() and is_recording(path)]
    if recordings and len(arguments.files) > 1:
        raise InputError(f"{recordings[0]}: is a recording, which is replayed by itself; leave out the other files")
    arguments.file = arguments.files[0]
    ntcip = arguments.bridge == "ntcip"
    if ntcip:
        require_codec()
        if arguments.port or arguments.noise or not recordings:
            raise InputError("--bridge: ntcip plays only a recording, and without --port or --noise; leave it out")
    arguments.hardware = bool(arguments.hardware or arguments.port or arguments.speed or arguments.noise or ntcip)

    def play(script: Script) -> Verdict:
        addresses = parse_address_flags(script.corridor, arguments.address)
        setting = bench.Bench(
            speed=arguments.speed or math.inf,
            noise=arguments.noise,
            port=arguments.port,
            addresses=addresses,
            folder=arguments.bench,
            ntcip=ntcip,
        )
        try:
            return bench.play(script, setting)
        except NodeFailed as error:
            raise Failed(str(error)) from None

    if not recordings:
        return replay_log.execute(arguments, play)
    if arguments.detectors:
        raise InputError(f"--detectors: {arguments.file} is a recording, which names its own detectors; leave it out")
    recording = Recording(arguments.file)
    other = (read_corridor_text(arguments.corridor), str(arguments.corridor)) if arguments.corridor else None
    # After a hole the node's state is unknown, so the rest could only show false differences.
    steps = takewhile(lambda _: not recording.holes, recording.steps())
    script = prepare(recording.header, steps, str(arguments.file), other)
    verdict = play(script) if arguments.hardware else in_process.replay(script)
    notes = list(_notes(recording, arguments))
    result = {
        "node": recording.header.node,
        "events": verdict.events,
        "cycles": verdict.cycles,
        "cycle_s": verdict.cycle_s,
        "plans": verdict.plans,
        "safety_violations": len(verdict.violations),
        "differences": len(verdict.differences),
        "first_difference": asdict(verdict.differences[0]) if verdict.differences else None,
        "missed_deadlines": len(verdict.missed_deadlines),
        "warnings": notes,
    }
    show(arguments, result, [*_summary(recording, verdict, arguments), *(f"warning: {n}" for n in notes)])
    return 1 if verdict.violations or verdict.differences or verdict.missed_deadlines or recording.holes else 0


def _notes(recording: Recording, arguments: argparse.Namespace) -> Iterator[str]:
    if recording.holes:
        yield "the file is damaged in the middle and was replayed up to there; `export` also reads what follows"
    elif recording.lost_bytes:
        yield f"the last {recording.lost_bytes} bytes are torn, as after a power cut, and were left out"
    if arguments.port and recording.header.shadow:
        yield "a node in shadow mode sends no plans; to check them, replay the recording that it has just made"


def _summary(recording: Recording, verdict: Verdict, arguments: argparse.Namespace) -> Iterator[str]:
    yield f"{recording.header.node}: {verdict.events:,} events, {verdict.cycles} cycles, {verdict.plans} plans"
    yield f"Safety violations: {len(verdict.violations)}"
    yield from verdict.violations[:5]
    if arguments.hardware:
        yield f"Missed deadlines: {len(verdict.missed_deadlines)}"
        yield from verdict.missed_deadlines[:5]
    yield f"Cycles that differ: {len(verdict.differences)}"
    ntcip = arguments.bridge == "ntcip"
    if ntcip:
        yield "Through NTCIP, each cycle's lamps are compared with the node's new plan, not with the recorded one."
    if verdict.differences:
        labels = ("planned", "on the lamps") if ntcip else ("recorded commands", "replayed commands")
        yield from _explain(verdict.differences[0], labels)


def _explain(difference: Difference, labels: tuple[str, str]) -> Iterator[str]:
    def listed(ends_s: dict[int, int]) -> str:
        return ", ".join(f"{phase}: {end_s} s" for phase, end_s in sorted(ends_s.items())) or "none"

    def ends(ends_s: dict[int, int], windows: Windows | None) -> str:
        if windows is None:
            return f"phases end at {listed(ends_s)}"
        return f"phases end by {listed(ends_s)} (held to {listed(windows.earliest_s)}; calls {list(windows.calls)})"

    def plan(decision: Decision | None) -> str:
        if decision is None:
            return "no plan"
        if not decision.ends_s:
            return f"no plan ({decision.reason.meaning})"
        cost = f"model's cost {decision.person_delay_s:,.1f} person-s"
        return f"{ends(decision.ends_s, decision.windows)}; {cost}; {decision.reason.mode}"

    yield f"The first is the cycle that starts at {format_day(difference.day_s)}:"
    if difference.commands:
        for label, sent, windows in zip(labels, difference.commands, difference.windows or ([], []), strict=True):
            yield f"  {label}: {'; then '.join(starmap(ends, zip_longest(sent, windows))) or 'none'}"
    else:
        yield f"  recorded: {plan(difference.recorded)}"
        yield f"  replayed: {plan(difference.replayed)}"
