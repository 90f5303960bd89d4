import pytest

from edge_ctrl.estimate.requests import BusRequest, RequestEnd, RequestProgress, Stage
from edge_ctrl.recording.snapshot import freeze, thaw
from tests.priority.support import KEYS, site
from tests.support import simulation

SIDE_STREET = 4


class Empty:
    """West, with no traffic."""

    def __init__(self, *changes, shadow=False, **options):
        self.sim = simulation(site(KEYS, *changes, **options), demand=0)
        self.sim.kill(1)
        self.sim.start(0, shadow=shadow)
        self.node = self.sim.nodes[0]
        self.cabinet = self.sim.roadside.cabinets[0]
        self.stages = []
        self.sim.observers[0] = self._note
        self.sim.run(40)

    def _note(self, now_s, inputs, outputs):
        self.stages += [item.stage for item in outputs if isinstance(item, RequestProgress)]

    def tell(self, item):
        self.sim.tell(0, item)
        self.sim.run(1)

    def report(self, bus, distance_m, age_s=0):
        roadside = self.sim.roadside
        roadside.report_bus(0, roadside.now_s - age_s, bus, "SB", distance_m, "", 70, 0)
        self.sim.run(1)

    def buses(self):
        now_s = self.cabinet.now_ms / 1000
        return [(bus.bus, bus.load_pax, round(bus.arrival_s - now_s)) for bus in self.node.fleet.known(now_s)]


def test_a_requesting_bus_meets_a_green_and_is_then_forgotten():
    west = Empty()
    west.tell(BusRequest("1402", 1, 25, 28))
    west.sim.run(25)
    assert SIDE_STREET in west.cabinet.lamps.green
    west.sim.run(8)
    assert west.stages == [Stage.WEIGHED, Stage.SERVED] and west.buses() == []


def test_a_cancelled_request_brings_no_green():
    west = Empty()
    west.tell(BusRequest("1402", 1, 40, 42))
    west.tell(RequestEnd("1402"))
    greens = set()
    west.sim.run(60, lambda: greens.update(west.cabinet.lamps.green))
    assert SIDE_STREET not in greens and west.buses() == []


@pytest.mark.parametrize("name", ["1402", "001402", "coach 9"])
def test_a_bus_that_is_also_reported_counts_once_with_its_load_and_the_fresher_time(name):
    west = Empty()
    west.report(name, 600, age_s=20)
    west.tell(BusRequest("1402", 1, 30, 32))
    assert west.buses() == [(name, 70, 29)]
    west.sim.run(2)
    west.report(name, 150)
    assert west.buses() == [(name, 70, 14)]
    west.report(name, -5)
    west.sim.run(1)
    assert west.stages[-1] is Stage.SERVED and west.buses() == []


def test_a_report_that_comes_after_the_request_takes_its_bus_over():
    west = Empty()
    west.tell(BusRequest("1402", 1, 30, 32))
    assert west.buses() == [("request 1402", 40, 29)]
    west.report("1402", 280)
    west.sim.run(1)
    assert [name for name, _, _ in west.buses()] == ["1402"]
    west.tell(RequestEnd("1402"))
    assert [name for name, _, _ in west.buses()] == ["1402"]


def test_two_buses_are_two():
    west = Empty()
    west.report("9", 50)
    west.tell(BusRequest("1402", 1, 60, 62))
    west.tell(BusRequest("1403", 1, 61, 63))
    assert len(west.buses()) == 3


def test_a_check_in_is_the_same_bus():
    approach = '{ name = "SB", length_m = 200,'
    west = Empty(approach, approach + " check_in = [30], check_in_m = 150,")
    for on in (True, False):
        west.cabinet.detect(west.cabinet.now_ms, 30, on)
    west.sim.run(2)
    assert len(west.buses()) == 1
    west.tell(BusRequest("1402", 1, 12, 14))
    west.sim.run(1)
    assert [name for name, _, _ in west.buses()] == ["request 1402"]


def test_a_shadow_never_claims_to_have_served():
    west = Empty(shadow=True)
    west.tell(BusRequest("1402", 2, 5, 6))
    west.sim.run(100)
    assert west.stages == [Stage.WAITING, Stage.MISSED]


def test_preemption_overrides_a_request_and_flash_closes_it():
    west = Empty()
    west.tell(BusRequest("1402", 1, 60, 62))
    west.cabinet.preempt((2, 6))
    west.sim.run(2)
    west.cabinet.set_flash(True)
    west.sim.run(2)
    assert west.stages == [Stage.WEIGHED, Stage.PREEMPTED, Stage.FLASH] and west.buses() == []


def test_a_restarted_cabinet_loses_the_request_and_says_so():
    west = Empty()
    west.tell(BusRequest("1402", 1, 60, 62))
    west.sim.roadside.restart(0)
    west.sim.run(2)
    assert west.stages[-1] is Stage.MISSED


def test_a_waiting_request_is_in_the_state_that_a_recording_starts_from():
    west = Empty()
    west.tell(BusRequest("1402", 1, 60, 62))
    state = thaw(freeze(west.node.state), west.node.corridor, "West", same_file=True)
    assert state.requests == west.node.state.requests and state.requests.waiting
    assert state.fleet == west.node.state.fleet
