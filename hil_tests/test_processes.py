"""Real node processes, on pseudo-terminals and loopback UDP."""

import math

import pytest

from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.sim.processes import Nodes
from edge_ctrl.sim.roadside import Roadside
from edge_ctrl.sim.served import Served
from edge_ctrl.sim.street import Street
from tests.support import FOUR_PM, corridor


@pytest.fixture
def bench(tmp_path):
    site = corridor()
    with Nodes(site, SAN_PABLO, tmp_path, tmp_path) as nodes:
        served = Served(Roadside(site, FOUR_PM), Street(site, 1, FOUR_PM), nodes.ports, math.inf)
        nodes.wait_until_ready(served)
        run(served, 270)
        assert operations(served) == ["commanded"] * 4
        yield nodes, served
        assert served.roadside.violations == []


def run(served, seconds):
    for _ in range(seconds):
        served.advance()


def operations(served):
    return [cabinet.operation for cabinet in served.roadside.cabinets]


def test_a_killed_nodes_cabinet_returns_to_its_own_plan_while_the_others_carry_on(bench):
    nodes, served = bench
    cabinets = served.roadside.cabinets
    nodes.processes[1].kill()
    nodes.processes[1].wait()
    run(served, 10)
    assert operations(served) == ["commanded", "background", "commanded", "commanded"]
    run(served, 320)
    assert cabinets[1].controller.ends_s == cabinets[1].controller.pattern.ends_s
    assert [[commanded for _, commanded in c.commanded][-3:] for c in cabinets] == [[at != 1] * 3 for at in range(4)]
    nodes.start(1)
    nodes.wait_until_ready(served)
    run(served, 240)
    assert operations(served) == ["commanded"] * 4
    assert nodes.log_file(0).read_text().strip().endswith("agreed with a neighbour")


def test_sigterm_hands_the_signal_back_at_once(bench):
    nodes, served = bench
    nodes.processes[2].terminate()
    assert nodes.processes[2].wait(10) == 0
    served.gather(0.2)  # the clock stands still, so no lease can have run out
    assert operations(served) == ["commanded", "commanded", "background", "commanded"]
