"""The referee calls a red that is too long, and no other."""

from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.faults.reds import Reds
from edge_ctrl.desk.sim.faults.referee import Referee
from edge_ctrl.site.timing import cabinet_program
from firmware_bridge.emulator.controller import Lamps
from firmware_bridge.messages import Operation
from tests.scenes import crossroads
from tests.support import ACTUATED, EIGHT_PHASE, corridor

LONG_CYCLE = ("cycle_s = 70", "cycle_s = 140", "1 = 50,", "1 = 120,")
QUIET_SIDE = ("flow_vph = 600", "flow_vph = 1500", "flow_vph = 100", "flow_vph = 15")
SKIPPED = ("min_green_s = 8,", "min_green_s = 8, may_skip = true,", "flow_vph = 100", "flow_vph = 0")


def with_max_wait(site, max_wait_s):
    return replace(site, profile=replace(site.profile, max_wait_s=max_wait_s))


def refereed(changes, node_max_wait_s):
    """What a referee whose file says 80 s makes of a node with a file of its own."""
    world = crossroads(*changes)
    world.corridor = with_max_wait(world.corridor, 80)
    world.sim.start(0, with_max_wait(world.corridor, node_max_wait_s))
    referee = Referee(world)
    world.sim.onlooker = referee.step
    world.sim.run(600, referee.tick)
    assert world.roadside.cabinets[0].cycle_counts[1] >= 2
    return referee.violations


@pytest.mark.parametrize(
    ("changes", "limit_s"), [(LONG_CYCLE + QUIET_SIDE, 80), (SKIPPED, 240)], ids=["always served", "may be skipped"]
)
def test_a_node_with_a_laxer_file_is_called(changes, limit_s):
    assert refereed(changes, node_max_wait_s=80) == []
    calls = refereed(changes, node_max_wait_s=150)
    assert calls[0].endswith(f"kept phase 2 red for {limit_s + 1} s, over its limit of {limit_s}")


def calls_of(model, spells, *changes):
    """The seconds at which phase 3 is called, if it is red through these (operation, seconds)."""
    site = corridor(EIGHT_PHASE, *changes, model=model)
    program = cabinet_program(site, 0)
    reds = Reds(site, program)
    lamps = Lamps(green=(1, 2, 4, 5, 6, 7, 8))
    operations = [Operation(name) for name, seconds in spells for _ in range(seconds)]
    return [
        second for second, operation in enumerate(operations, 1) if reds.tick(operation, program.pattern_at(0), lamps)
    ]


# The shortest cycle with every crossing is 72 s, and two cycles in transition take up to 333 s.
@pytest.mark.parametrize(
    ("model", "spells", "called_s"),
    [
        ("profile", [("commanded", 150)], []),
        ("profile", [("commanded", 600)], [151]),
        ("profile", [("background", 50), ("commanded", 200)], [151]),
        ("profile", [("background", 140), ("commanded", 200)], [140 + 73]),
        ("profile", [("preempt", 500), ("commanded", 200)], [500 + 151]),
        ("profile", [("commanded", 60), ("background", 1)] * 10, [150 + 334]),
        ("profile", [("background", 600)], [150 + 334]),
        ("platoon", [("commanded", 600)], [334]),
        ("platoon", [("free", 600)], [334]),
        ("platoon", [("flash", 600)], []),
    ],
)
def test_whose_doing_a_red_is(model, spells, called_s):
    assert calls_of(model, spells) == called_s


@pytest.mark.parametrize(("model", "called_s"), [("profile", 451), ("platoon", 334)])
def test_a_phase_that_may_be_skipped_may_not_starve(model, called_s):
    assert calls_of(model, [("commanded", 600)], "number = 3,", "number = 3, may_skip = true,") == [called_s]


def test_at_an_actuated_signal_a_wait_runs_from_the_call():
    site = corridor(ACTUATED)
    program = cabinet_program(site, 0)
    reds = Reds(site, program)
    calls = {}
    for second in range(1, 1200):
        waiting = ((3,) if second > 900 else (), (2,) if second > 1000 else ())
        for fault in reds.tick(Operation.COMMANDED, program.pattern_at(0), Lamps(green=(2, 6)), *waiting):
            calls[second] = fault
    assert calls == {
        1051: "the node has kept phase 3 red for 151 s, over its limit of 150",
        1151: "the node has kept the crossing of phase 2 red for 151 s, over its limit of 150",
    }


def test_a_change_of_sequence_excuses_only_the_splits_that_it_moves_ahead():
    site = corridor(EIGHT_PHASE, model="profile")
    program = cabinet_program(site, 0)
    leading, lagging = (pattern for _, pattern in program.schedule)
    reds = Reds(site, program)
    calls = []
    for second in range(1, 300):
        pattern = leading if second < 140 else lagging
        calls += reds.tick(Operation.COMMANDED, pattern, Lamps(green=(2, 4, 5, 6, 7, 8)))
    assert calls == [
        "the node has kept phase 3 red for 151 s, over its limit of 150",
        "the node has kept phase 1 red for 175 s, over its limit of 150",  # phase 2 and its crossing take 24 s
    ]
