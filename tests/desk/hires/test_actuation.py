"""Recalls, passage and maximums, from logs of an actuated controller whose settings are known."""

import random
from dataclasses import replace
from functools import cache

import pytest

from edge_ctrl.cli.main import main
from edge_ctrl.desk.hires.codes import Code, Coordination
from edge_ctrl.desk.hires.detector_table import Detector as TableRow
from edge_ctrl.desk.hires.detector_table import Kind
from edge_ctrl.desk.hires.loops import find_wiring, loop_changes
from edge_ctrl.desk.hires.passage import GapOut, Passage, fit_passage
from edge_ctrl.desk.hires.reader import read_log
from edge_ctrl.site.load import load_corridor
from firmware_bridge.emulator.actuated.controller import ActuatedController
from firmware_bridge.messages import Recall
from firmware_bridge.program import Actuation, Detector, Pattern, Program, Reduction
from firmware_bridge.rings import PhaseLimits
from tests.desk.hires.logs import eight_phase_rows, replay, write
from tools.bench_replay import log_lines

HOUR_MS = 3_600_000
TERMINATIONS = {"gap out": Code.GAP_OUT, "max out": Code.MAX_OUT, "force off": Code.FORCE_OFF}


@cache
def actuated_rows():
    """Phase 2 is coordinated, 3 is often skipped, and 4 is busy enough to max out."""
    actuation = {
        2: Actuation(60_000, recall=Recall.MINIMUM),
        3: Actuation(60_000, 1500, Recall.NONE, locking=True),
        4: Actuation(14_000, 2500, Recall.MINIMUM, inhibit_max=False),
    }
    limits = {phase: PhaseLimits(phase, 4000, 4000, 1000) for phase in actuation}
    pattern = Pattern(1, 0, (((2, 3, 4),),), {2: 40, 3: 65, 4: 90}, coordinated=(2,))
    detectors = {phase: Detector(phase, (phase,)) for phase in actuation}
    program = Program(limits, ((0, pattern),), actuation, detectors, pretimed=False)
    controller = ActuatedController(program, 0, lambda: None, lambda: None)
    chance = random.Random(1)
    rows = [(at_ms, Code.COORDINATION, Coordination.LOCAL_ZERO) for at_ms in range(0, 2 * HOUR_MS, 90_000)]
    for channel, headway_s in ((2, 5), (3, 1), (4, 1.5)):
        at_ms = 0
        while at_ms < 2 * HOUR_MS:
            if channel != 3 or at_ms // 270_000 % 2:
                rows += [(at_ms, Code.DETECTOR_ON, channel), (at_ms + 400, Code.DETECTOR_OFF, channel)]
                controller.detect(at_ms, channel, True)
                controller.detect(at_ms + 400, channel, False)
            at_ms += 500 + 100 * round(10 * chance.expovariate(1 / headway_s))
    controller.advance(2 * HOUR_MS)
    for green in controller.services:
        times_ms = {Code.GREEN: green.start_ms, Code.MIN_GREEN_DONE: green.start_ms + 4000, Code.YELLOW: green.end_ms}
        times_ms |= {Code.RED_CLEAR: green.end_ms + 4000, Code.RED_CLEAR_END: green.end_ms + 5000}
        times_ms[TERMINATIONS[green.termination]] = green.end_ms
        rows += [(at_ms, code, green.phase) for code, at_ms in times_ms.items()]
    return sorted((at_ms, int(code), int(value)) for at_ms, code, value in rows)


def files(folder, rows):
    (folder / "log.csv").write_text("".join(log_lines(rows)))
    (folder / "table.csv").write_text("Phase,Parameter,Function\n2,2,Presence\n3,3,Presence\n4,4,Presence\n")
    return [folder / "log.csv", "--detectors", folder / "table.csv"]


def test_the_settings_reach_the_corridor_and_the_screen(tmp_path, capsys):
    arguments = [*files(tmp_path, actuated_rows()), "--write-corridor", tmp_path / "made.toml"]
    assert main(["replay", *map(str, arguments)]) == 0
    phase = load_corridor(tmp_path / "made.toml").signals[0].phase
    assert [phase[number].recall for number in (2, 3, 4)] == ["minimum", "none", "minimum"]
    assert (phase[3].passage_s, phase[4].passage_s, phase[4].max_out_s, phase[2].max_out_s) == (1.5, 2.5, 14, None)
    shown = capsys.readouterr().out
    assert ["4", "2.5", "14.0", "minimum"] in [line.split() for line in shown.splitlines()]
    assert "whose max_out_s is their longest green: 3." in shown


def test_without_terminations_a_skip_still_shows_and_the_passage_is_said_to_be_assumed(tmp_path, capsys):
    rows = [row for row in actuated_rows() if row[1] not in TERMINATIONS.values()]
    result = replay(capsys, *files(tmp_path, rows))
    assert [phase["recall"] for phase in result["phases"]] == ["minimum", "none", "maximum"]
    assert any("passage of phases 2, 3, so 3 s is assumed" in note for note in result["warnings"])


def test_a_pretimed_log_stays_pretimed_across_a_hole(tmp_path, capsys):
    rows = eight_phase_rows()
    result = replay(capsys, *write(tmp_path, rows[: len(rows) // 2] + rows[-len(rows) // 3 :]))
    assert {(phase["recall"], phase["max_out_s"]) for phase in result["phases"]} == {("maximum", None)}


def test_logged_calls_overrule_the_table(tmp_path):
    rows = []
    for at_ms in range(0, 100_000, 10_000):
        rows += [(at_ms, 82, 7), (at_ms + 100, 43, 4), (at_ms + 2000, 81, 7), (at_ms + 2100, 44, 4)]
        rows += [(at_ms + 500, 82, 8), (at_ms + 1000, 81, 8), (at_ms + 5000, 82, 9), (at_ms + 6000, 81, 9)]
        rows += [(at_ms + 600, 82, 10), (at_ms + 900, 81, 10)]
    log = read_log(files(tmp_path, rows)[0])
    assert find_wiring(log, [TableRow(8, 4, Kind.PRESENCE), TableRow(9, 4, Kind.PRESENCE)], [4]) == {4: {7, 8}}


def test_both_changes_in_one_tenth_leave_a_loop_as_it_was(tmp_path):
    rows = [(0, 81, 1), (0, 82, 1), (100, 82, 1), (200, 82, 1), (300, 81, 1), (300, 82, 1)]
    changes = loop_changes(read_log(files(tmp_path, rows)[0]), {1}, (0, 1000))
    assert [(at_ms, on) for at_ms, _, on in changes] == [(0, True), (0, False), (100, True), (300, False), (300, True)]


@pytest.mark.parametrize("seed", range(5))
def test_late_gap_outs_do_not_hide_the_passage_or_invent_a_reduction(seed):
    chance = random.Random(seed)
    exact = [GapOut(chance.randrange(6000, 30_000, 100), 2000, False) for _ in range(10)]
    late = [GapOut(chance.randrange(6000, 30_000, 100), chance.randrange(2300, 8000, 100), False) for _ in range(12)]
    assert fit_passage(exact + late) == Passage(2000)
    assert fit_passage([replace(one, waited=True) for one in exact]) is None


def test_a_falling_gap_is_found():
    greens_ms = range(5000, 25_000, 1000)
    gap_outs = [GapOut(green_ms, min(3000, max(1000, 5000 - green_ms // 5)), False) for green_ms in greens_ms]
    assert fit_passage(gap_outs) == Passage(3000, Reduction(10_000, 10_000, 1000))
