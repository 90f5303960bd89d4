"""Makes the recordings in `recordings/` again, with their expected results: python -m hil_tests.refresh [NAME ...]

Run it after changing control on purpose, and read the difference in the .json files before committing.
"""

import json
import random
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path

from edge_ctrl import __version__
from edge_ctrl.desk.sim.demand import Trip
from edge_ctrl.desk.sim.in_process import FramedWires
from edge_ctrl.events import CycleReport
from edge_ctrl.recording import format as layout
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.load import parse_corridor
from firmware_bridge.messages import Detections, Status
from tests.support import ACTUATED, FOUR_PM, edited, simulation

FOLDER = Path(__file__).with_name("recordings")


@dataclass
class Scenario:
    at: int = 1
    seconds: int = 560
    demand: float = 1.0
    faulty: range = range(0)  # seconds
    fault: str = ""
    buses: list = field(default_factory=list)
    model: str = "platoon"
    changes: tuple | None = None  # to the actuated pair, which then takes the sample's place
    day_s: int = FOUR_PM
    cars: list = field(default_factory=list)


CONFLICT = [Trip(270, ((0, 0),), 55, "full", "rapid"), Trip(300, ((0, 4),), 15, "late", "Ashby crosstown", 400)]
AT_NIGHT = ("buses_per_hour = 8", "buses_per_hour = 0", "buses_per_hour = 6", "buses_per_hour = 0")
AT_NIGHT += ("[[patterns]]", "[profile]\nreplan_s = 20\n\n[[patterns]]")
SCENARIOS = {
    "ordinary_peak": Scenario(),
    "conflicting_buses": Scenario(at=0, buses=CONFLICT),
    "oversaturation": Scenario(at=3, demand=1.5),
    "lost_neighbour": Scenario(at=3, seconds=720, faulty=range(200, 400), fault="lost"),
    "stuck_detector": Scenario(at=0, seconds=720, faulty=range(100, 720), fault="stuck"),
    "preemption": Scenario(seconds=720, faulty=range(250, 290), fault="preempt"),
    "noisy_line": Scenario(faulty=range(100, 560), fault="noise"),
    "profile_peak": Scenario(seconds=330, model="profile"),
    "profile_conflicting_buses": Scenario(at=0, seconds=420, buses=CONFLICT, model="profile"),
    "profile_lost_neighbour": Scenario(at=3, seconds=400, faulty=range(100, 260), fault="lost", model="profile"),
    "profile_preemption": Scenario(seconds=400, faulty=range(130, 160), fault="preempt", model="profile"),
    "actuated_light": Scenario(at=0, seconds=300, demand=0.25, changes=()),
    "actuated_rest": Scenario(at=0, seconds=640, demand=0, changes=AT_NIGHT, cars=[Trip(500, ((0, 4),), 1.25)]),
    "actuated_preemption": Scenario(seconds=330, faulty=range(110, 135), fault="preempt", changes=()),
    "actuated_pattern_change": Scenario(at=0, seconds=380, demand=0.7, changes=(), day_s=FOUR_PM + 1680),
}


class Faults(FramedWires):
    def __init__(self, at):
        super().__init__()
        self.at, self.fault, self.rng = at, "", random.Random(1)

    def noise(self, at, data):
        if at == self.at and self.fault == "noise":
            return bytes(byte ^ 0x10 * (self.rng.random() < 0.0005) for byte in data)
        return data

    def serial(self, at, messages, to_node):
        if at == self.at and self.fault == "stuck":
            messages = [stuck for message in messages if (stuck := stick(message, 11))]
        return super().serial(at, messages, to_node)

    def datagram(self, sender, receiver, data):
        return [] if self.fault == "lost" and self.at in (sender, receiver) else [(0, data)]


def stick(message, channel):
    if isinstance(message, Status):
        return replace(message, occupied=tuple(sorted({*message.occupied, channel})))
    if isinstance(message, Detections):
        events = tuple(event for event in message.events if event[1] != channel)
        return events and Detections(events)
    return message


def run(scenario):
    text = edited(SAN_PABLO, "\nmodel = ", f'\nmodel = "{scenario.model}"  # ')
    if scenario.changes is not None:
        text = edited(ACTUATED, *scenario.changes)
    site, steps = parse_corridor(text, "sample"), []
    sim = simulation(site, Faults(scenario.at), day_s=scenario.day_s, demand=scenario.demand)
    for trip in scenario.buses + scenario.cars:
        sim.traffic.add(trip)
    sim.observers[scenario.at] = lambda now_s, i, o: steps.append(layout.Step(now_s, tuple(i), layout.stored(o)))
    for second in range(scenario.seconds):
        sim.wires.fault = scenario.fault if second in scenario.faulty else ""
        if scenario.fault == "preempt":
            sim.roadside.cabinets[scenario.at].preempt((2,) if sim.wires.fault else ())
        sim.run(1)
    assert not sim.roadside.violations
    return sim, layout.Header(__version__, site.signals[scenario.at].name, False, text, 1_767_283_200.0), steps


def save(header, steps, path):
    batch = layout.block(layout.Batch(header.utc_s, tuple(steps)))
    path.write_bytes(layout.PREAMBLE + layout.block(header) + batch)
    return path


def outcome(steps):
    reports = [item for step in steps for item in step.outputs if isinstance(item, CycleReport)]
    return [f"{r.reason}: {' '.join(map(str, r.planned_ends_s.values())) or 'no plan'}" for r in reports]


if __name__ == "__main__":
    for name in sys.argv[1:] or SCENARIOS:
        _, header, steps = run(SCENARIOS[name])
        save(header, steps, FOLDER / f"{name}{layout.SUFFIX}")
        (FOLDER / f"{name}.json").write_text(json.dumps({"cycles": outcome(steps)}, indent=1) + "\n")
        print(name)
