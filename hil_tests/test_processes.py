"""Real node processes, on pseudo-terminals and loopback UDP."""

import math

import pytest

from edge_ctrl.desk.sim.processes import Nodes
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.site.write import format_corridor
from tests.support import FOUR_PM, corridor


@pytest.fixture(params=["platoon", "profile"])
def bench(tmp_path, request):
    site = corridor(model=request.param)
    (tmp_path / "c.toml").write_text(format_corridor(site))
    with Nodes(site, tmp_path / "c.toml", tmp_path, tmp_path) as nodes:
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
    modes = [line for line in nodes.log_file(0).read_text().split("\n") if "neighbour" in line]
    assert "alone" in modes[-2] and "coordinated" in modes[-1]


def test_sigterm_hands_the_signal_back_at_once(bench):
    nodes, served = bench
    nodes.processes[2].terminate()
    assert nodes.processes[2].wait(10) == 0
    served.gather(0.2)  # the clock stands still, so no lease can have run out
    assert operations(served) == ["commanded", "commanded", "background", "commanded"]
