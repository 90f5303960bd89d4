"""What is inferred from an emulated cabinet's log must be what the cabinet was programmed with."""

from random import Random

import pytest

from edge_ctrl.cli.main import main
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.site.load import load_corridor
from edge_ctrl.site.timing import timings
from tests.desk.hires.logs import NOON, WEST, eight_phase_rows, random_corridor, refusal, replay, write
from tests.support import EIGHT_PHASE, corridor
from tools.bench_replay import emulated_log

LAYOUTS = [
    ["1 2"],
    ["1 3 2 4"],
    ["1 2 | 3 4", "5 6 | 7 8"],
    ["2 1 | 4", "5 6 | 8"],
    ["1 2 | 4 3", "6 5 |"],
    ["2 |", "6 5 | 8"],
    ["1 2 | 3 4 | 9 10 | 12 11", "5 6 | 7 8 | 13 14 | 15 16"],
    ["1 2 | 4", "5 6 | 8", "9 10 11 |"],
]
STEADY = eight_phase_rows()
MINUTE_MS = 60_000
NOON_MS = NOON * 1000


def clearances(result):
    return {phase["number"]: (phase["yellow_s"], phase["red_clear_s"]) for phase in result["phases"]}


def assert_west(result):
    assert clearances(result) == {phase.number: (phase.yellow_s, phase.red_clear_s) for phase in WEST.phases}
    assert result["patterns"][0]["rings"] == list(WEST.rings)
    assert result["patterns"][0]["background_s"] == {str(p): s for p, s in WEST.background[0].splits_s.items()}
    assert (result["cycle_s"], result["safety_violations"]) == (90, 0)


@pytest.mark.parametrize("seed", range(16))
def test_any_ring_layout_is_recovered(tmp_path, capsys, seed):
    truth = random_corridor(Random(seed), LAYOUTS[seed // 2])
    true = timings(truth, 0)[1]
    rows = emulated_log(truth, NOON, 9 * true.cycle_s, seed)
    if seed % 2:
        rows = [row for row in rows if row[1] != Code.COORDINATION]
    result = replay(capsys, *write(tmp_path, rows, true.signal), "--write-corridor", tmp_path / "found.toml")
    found = timings(load_corridor(tmp_path / "found.toml"), 0)[1]
    assert sorted(found.rings) == sorted(true.rings)
    assert (found.cycle_s, found.offset_s, found.splits_s) == (true.cycle_s, true.offset_s, true.splits_s)
    for number, phase in true.signal.phase.items():
        mine = found.signal.phase[number]
        for key in ("yellow_s", "red_clear_s", "walk_s", "ped_clear_s", "push_button"):
            assert getattr(mine, key) == getattr(phase, key)
        assert mine.min_green_s == pytest.approx(true.splits_s[number] - phase.clearance_s)
    assert result["plans"] >= result["cycles"] - 3


def test_a_pattern_change_gives_each_its_cycle_and_sequence(tmp_path, capsys):
    result = replay(capsys, *write(tmp_path, eight_phase_rows(16 * 3600 + 600, 2200)))
    assert_west(result)
    evening = result["patterns"][1]
    assert (evening["number"], evening["cycle_s"], evening["offset_s"]) == (2, 100, 5)
    assert evening["rings"] == ["2 1 | 3 4", "6 5 | 7 8"]
    assert result["plans"] >= result["cycles"] - 5


def test_midnight_breaks_a_cycle_that_does_not_divide_the_day(tmp_path, capsys):
    truth = random_corridor(Random(4), LAYOUTS[2])
    assert 86_400 % truth.patterns[0].cycle_s
    result = replay(capsys, *write(tmp_path, emulated_log(truth, 86_400 - 600, 1300), truth.signals[0]))
    assert [(p["cycle_s"], p["offset_s"]) for p in result["patterns"]] == [
        (truth.patterns[0].cycle_s, truth.signals[0].background[0].offset_s)
    ]
    assert result["each_cycle"][-1]["start"].startswith("day 2 00:")
    assert result["plans"] >= result["cycles"] - 4


def test_preempted_cycles_are_marked_and_teach_nothing(tmp_path, capsys):
    def train(roadside):
        if roadside.now_s in (596, 660):
            roadside.cabinets[0].preempt((2, 5) if roadside.now_s == 596 else ())
        if roadside.now_s == 100:
            roadside.cabinets[0].press_button(4)

    result = replay(capsys, *write(tmp_path, emulated_log(corridor(EIGHT_PHASE), NOON, 1800, each_second=train)))
    assert_west(result)
    phases = {phase["number"]: phase for phase in result["phases"]}
    assert phases[3]["min_green_s"] > WEST.phase[3].min_green_s
    assert (phases[4]["walk_s"], phases[4]["ped_clear_s"], phases[4]["push_button"]) == (5, 13, True)
    preempted = [cycle for cycle in result["each_cycle"] if "preempted" in cycle["marks"]]
    assert preempted and not any(cycle["planned_s"] for cycle in preempted)


def test_order_duplicates_and_unknown_codes_change_nothing(tmp_path, capsys):
    random = Random(1)
    unknown = [(at_ms, random.choice([13, 503, 9999]), random.randint(-5, 999)) for at_ms, _, _ in STEADY[::9]]
    rows = [*STEADY, *STEADY[::7], *unknown]
    random.shuffle(rows)
    tidy, messy = replay(capsys, *write(tmp_path, STEADY)), replay(capsys, *write(tmp_path, rows))
    assert messy["events"] == len(rows)
    assert messy["each_cycle"] == tidy["each_cycle"]
    assert_west(messy)


@pytest.mark.parametrize("seed", range(6))
def test_lost_events_are_marked_and_never_shorten_a_clearance(tmp_path, capsys, seed):
    random = Random(seed)
    lost = random.choice([row for row in STEADY[500:-500] if row[1] == Code.GREEN])
    result = replay(capsys, *write(tmp_path, [row for row in STEADY if row != lost and random.random() > 0.03]))
    assert clearances(result) == {phase.number: (phase.yellow_s, phase.red_clear_s) for phase in WEST.phases}
    assert result["cycle_s"] == 90
    assert result["marked_cycles"]["lost_events"] >= 1
    assert result["plans"] >= 12


@pytest.mark.parametrize("hole_ms", [0, 400 * 86_400_000])
def test_a_hole_of_any_length_is_stepped_over(tmp_path, capsys, hole_ms):
    before = [row for row in STEADY if row[0] < NOON_MS + 8 * MINUTE_MS]
    after = [(at_ms + hole_ms, code, value) for at_ms, code, value in STEADY if at_ms > NOON_MS + 11 * MINUTE_MS]
    result = replay(capsys, *write(tmp_path, before + after))
    assert_west(result)
    assert result["warnings"][0].startswith("Holes in the log: 12:07:5")
    assert result["plans"] >= 8


def test_time_that_the_clock_showed_twice_is_left_out(tmp_path, capsys):
    rows = eight_phase_rows(NOON, 2400)
    set_back = [(t - 225_000 * (t > NOON_MS + 20 * MINUTE_MS), code, value) for t, code, value in rows]
    result = replay(capsys, *write(tmp_path, set_back))
    assert "clock was set back" in result["warnings"][0]
    assert {(pattern["cycle_s"], pattern["offset_s"]) for pattern in result["patterns"]} == {(90, 0), (90, 45)}
    assert_west(result)


@pytest.mark.parametrize("back_s", [2, 7, 20, 50, 130])
def test_a_small_clock_correction_shortens_no_limit(tmp_path, capsys, back_s):
    rows = [(t - 1000 * back_s * (t > NOON_MS + 10 * MINUTE_MS + 25_000), code, value) for t, code, value in STEADY]
    assert replay(capsys, *write(tmp_path, rows))["phases"] == replay(capsys, *write(tmp_path, STEADY))["phases"]


def test_a_free_spell_gets_no_plans(tmp_path, capsys):
    spell = [(NOON_MS + 10 * MINUTE_MS, Code.PATTERN, 254), (NOON_MS + 14 * MINUTE_MS, Code.PATTERN, 1)]
    rows = [row for row in STEADY if row[1] != Code.COORDINATION] + [tuple(map(int, row)) for row in spell]
    free = [cycle for cycle in replay(capsys, *write(tmp_path, rows))["each_cycle"] if "free" in cycle["marks"]]
    assert len(free) == 4 and not any(cycle["planned_s"] for cycle in free)


def test_time_with_no_common_cycle_is_reported(tmp_path, capsys):
    loose_ms = NOON_MS + 20 * MINUTE_MS
    rows = [(t + max(0, t - loose_ms) ** 2 // 5_000_000, c, value) for t, c, value in eight_phase_rows(NOON, 2400)]
    result = replay(capsys, *write(tmp_path, rows))
    assert [pattern["cycle_s"] for pattern in result["patterns"]] == [90]
    assert "kept to no pattern's cycle" in result["warnings"][-1]
    assert 12 <= result["plans"] < 20


def test_a_car_on_two_loops_counts_once(tmp_path, capsys):
    echoes = [(t + 1500, code, 99) for t, code, channel in STEADY if code in (81, 82) and channel == 17]
    once = replay(capsys, *write(tmp_path, STEADY))
    arguments = write(tmp_path, [*STEADY, *echoes])
    with arguments[2].open("a") as table:
        table.write("1,8,99,Stopbar Count\n")
    twice = replay(capsys, *arguments)
    assert twice["lane_groups"][7]["stop_bar"] == [17]
    assert twice["lane_groups"][7]["flow_vph"] == pytest.approx(once["lane_groups"][7]["flow_vph"], abs=1)
    assert "99 (counts the same cars as another)" in " ".join(twice["warnings"])


def test_the_written_file_is_unconfirmed_and_replays_alike(tmp_path, capsys):
    arguments, written = write(tmp_path, STEADY), tmp_path / "found.toml"
    inferred = replay(capsys, *arguments, "--write-corridor", written)
    assert replay(capsys, arguments[0], "--corridor", written)["each_cycle"] == inferred["each_cycle"]
    written.write_text(written.read_text().replace('mode = "shadow"', 'mode = "active"'))
    assert main(["check", str(written)]) == 2
    assert "not confirmed" in capsys.readouterr().err


def test_one_signal_of_a_given_corridor_plans_alone(tmp_path, capsys):
    log = write(tmp_path, STEADY)[0]
    assert "--node" in refusal(capsys, log, "--corridor", EIGHT_PHASE)
    result = replay(capsys, log, "--corridor", EIGHT_PHASE, "--node", "West")
    assert {cycle["reason"] for cycle in result["each_cycle"] if cycle["planned_s"]} == {"no_neighbour"}
    assert result["plans"] >= 12 and not result["warnings"]
    wrong = replay(capsys, log, "--corridor", EIGHT_PHASE, "--node", "East")
    assert wrong["warnings"] == ["Pattern 1 has offset_s = 20, but the log shows 0."]


def test_the_table_shows_both_splits_and_calls_delay_an_estimate(tmp_path, capsys):
    assert main(["replay", *map(str, write(tmp_path, STEADY)), "--each-cycle"]) == 0
    text = capsys.readouterr().out
    assert "the node would have chosen" in text and "12:01:30" in text and " 39/" in text
    assert all("model's estimate" in line for line in text.splitlines() if "delay" in line.lower())


def test_a_log_is_told_what_it_lacks(tmp_path, capsys):
    phases, loops = ([row for row in STEADY if (row[1] in (81, 82)) == wanted] for wanted in (False, True))
    drifting = [(t + (t - NOON_MS) ** 2 // 3_000_000, code, value) for t, code, value in STEADY]
    for rows, lack in (
        (loops, "no phase events"),
        (phases, "no detector events"),
        (drifting, "no common cycle"),
        (STEADY[:500], "too short"),
        ([(t, code, value + 100 * (code in (81, 82))) for t, code, value in STEADY], "no detectors to use"),
    ):
        message = refusal(capsys, *write(tmp_path, rows))
        assert f"read {len(rows)} events" in message and lack in message and "also" not in message
    assert "no detector table" in refusal(capsys, write(tmp_path, STEADY)[0])
