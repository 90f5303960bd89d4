"""One crossroads, with demand and faults to order."""

import random

from edge_ctrl.desk.sim.demand import Trip
from edge_ctrl.desk.sim.faults.world import World
from edge_ctrl.recording import learnt
from tests.support import ROOT, corridor

CROSSROADS = ROOT / "tests/data/crossroads.toml"
BUSY = ("flow_vph = 600", "flow_vph = 900", "flow_vph = 100", "flow_vph = 300")


def crossroads(*changes, demand=1.0, model="profile"):
    return World(corridor(CROSSROADS, *changes, model=model), seed=1, day_s=0, demand=demand)


def only_watching(world):
    """The first node estimates, but solves nothing, which is much quicker."""
    for at in range(1, len(world.troubles)):
        world.sim.kill(at)
    world.troubles[0].solver_error = "not needed"
    return world


def night_then_peak(world, peaks_vph, peak_s, end_s):
    """For the first signal's first lane groups. The night has a tenth of the peak's traffic."""
    chance = random.Random(1)
    for second in range(end_s):
        for group, peak_vph in enumerate(peaks_vph):
            if chance.random() < peak_vph / 3600 * (1 if second >= peak_s else 0.1):
                world.sim.traffic.add(Trip(second, ((0, group),), 1.25))


def break_loops(world, *channels, on):
    for channel in channels:
        world.troubles[0].dead_loops.add(channel)
        world.roadside.force(0, channel, on)


def unplug(world, seconds):
    world.troubles[0].unplugged = True
    world.sim.run(seconds)
    world.troubles[0].unplugged = False


def restart_node(world, down_s=0):
    node = world.sim.nodes[0]
    saved = learnt.pack(node)
    world.sim.kill(0)
    world.sim.run(down_s)
    world.sim.start(0, state=learnt.unpack(saved, world.corridor, node.signal.name))


def car_delay_h(world):
    return world.sim.traffic.person_delay_h()["cars"]
