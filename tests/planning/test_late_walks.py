"""The planner and walks that start in the middle of a green."""

import random

from edge_ctrl.desk.sim.faults.world import World
from firmware_bridge.messages import Plan, Status
from tests.support import ACTUATED, corridor

CROSSING_MS = 18_000  # of phases 2 and 6
CLEARANCE_MS = 5700


class Watcher:
    """Notes how much time each plan leaves after a late walk's pedestrian clearance."""

    def __init__(self):
        self.status = None
        self.cleared_ms = {}
        self.late_walks = 0
        self.spare_ms = []

    def __call__(self, now_s, inputs, outputs):
        for status in (one for one in inputs if isinstance(one, Status)):
            self.see(status)
        for plan in (one for one in outputs if isinstance(one, Plan) and one.cycle == self.status.cycle):
            for phase, cleared_ms in self.cleared_ms.items():
                self.spare_ms.append(self.status.cycle_start_ms + 1000 * plan.ends_s[phase] - cleared_ms)

    def see(self, status):
        before = self.status or status
        self.status = status
        self.cleared_ms = {phase: at_ms for phase, at_ms in self.cleared_ms.items() if phase in status.green}
        for phase in set(status.walk).intersection(before.green).difference(before.walk):
            self.cleared_ms[phase] = status.at_ms + CROSSING_MS + CLEARANCE_MS
            self.late_walks += 1


def test_no_plan_ends_a_green_before_its_late_walk_has_cleared():
    world = World(corridor(ACTUATED), seed=1, day_s=12 * 3600, demand=0.4)
    world.sim.observers[0] = watcher = Watcher()
    chance = random.Random(1)
    for _ in range(900):
        if chance.random() < 0.03:
            world.roadside.cabinets[0].press_button(chance.choice([2, 6]))
        world.sim.run(1)
    assert watcher.late_walks >= 5 and min(watcher.spare_ms) >= 0
    assert world.roadside.violations == []
