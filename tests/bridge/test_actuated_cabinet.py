"""The actuated cabinet under plans with windows."""

import pytest

from edge_ctrl.desk.sim.faults.cabinets import UnguardedCabinet
from edge_ctrl.site.timing import cabinet_program
from firmware_bridge.emulator.actuated.cabinet import ActuatedCabinet
from firmware_bridge.messages import DAY_MS, Plan, Status, Windows
from tests.support import ACTUATED, corridor

LAGGING_MS = 17 * 3_600_000 + 5000  # West's cycle starts, in the pattern that lags its turns


def test_tied_greens_wait_for_a_walk_that_began_late_in_one_of_them():
    cabinet = UnguardedCabinet(cabinet_program(corridor(ACTUATED), 0), LAGGING_MS)
    cabinet.set_free(True)
    cabinet.advance(47_000)
    cabinet.press_button(6)  # its walk and clearance last until 65 s
    cabinet.set_free(False)
    ends_s = {2: 60, 6: 60, 1: 74, 5: 74, 3: 87, 7: 87, 4: 117, 8: 117}
    plan = Plan(1, 1, 1, 2, ends_s, 8000, Windows({2: 60, 6: 60}, (1, 2, 5, 6)))
    for second in range(48, 67):
        cabinet.receive(plan)
        cabinet.advance(1000 * second)
    assert cabinet.violations == []
    assert {(one.phase, one.end_ms) for one in cabinet.controller.services} == {(2, 65_000), (6, 65_000)}


@pytest.mark.parametrize("change_ms", [DAY_MS, 16 * 3_600_000 + 1_800_000], ids=["to leading", "to lagging"])
@pytest.mark.parametrize("before_s", [100, 120, 140])
def test_a_change_of_sequence_never_skips_the_main_street(change_ms, before_s):
    cabinet = ActuatedCabinet(cabinet_program(corridor(ACTUATED), 0), change_ms - 1000 * before_s)
    first = cabinet.controller.pattern
    statuses = []
    for second in range(1, 300):
        cabinet.advance(1000 * second)
        statuses += [one for one in cabinet.take_messages() if isinstance(one, Status)]
        pattern = cabinet.controller.pattern
        for cycle in (statuses[-1].cycle, statuses[-1].cycle + 1):
            cabinet.receive(Plan(cycle, 1, cycle, pattern.number, pattern.ends_s, 8000, Windows(calls=(*range(1, 9),))))
    order = "".join(str(one.phase) for one in cabinet.controller.services if one.phase in (2, 4))
    assert cabinet.controller.pattern is not first and cabinet.violations == []
    assert order.count("24") > 3 and "44" not in order


@pytest.mark.parametrize(("call_s", "served"), [(70, True), (83, False)])
def test_a_call_behind_a_green_that_waits_at_the_barrier_never_puts_the_barrier_back(call_s, served):
    cabinet = ActuatedCabinet(cabinet_program(corridor(ACTUATED), 0), 12 * 3_600_000)
    ends_s = cabinet.controller.pattern.ends_s
    windows = Windows({2: 51, 6: 51, 8: 90}, (2, 3, 6, 8))
    for second in range(1, 182):
        for cycle in (cabinet.controller.cycle, cabinet.controller.cycle + 1):
            cabinet.receive(Plan(cycle, 1, cycle, 1, ends_s, 8000, windows))
        cabinet.advance(1000 * second)
        if second == call_s:
            cabinet.detect(1000 * second, 19, True)  # phase 4's zone
    services = cabinet.controller.services
    assert min(one.start_ms for one in services if one.phase == 2 and one.start_ms) == 90_000
    first_ms = min(one.start_ms for one in services if one.phase == 4)
    assert (first_ms < 90_000) == served and cabinet.violations == []
