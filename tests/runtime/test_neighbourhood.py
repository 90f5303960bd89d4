import pytest

from edge_ctrl.desk.sim.actuate import actuated
from edge_ctrl.desk.sim.grid import grid_corridor
from edge_ctrl.errors import InputError
from edge_ctrl.runtime.neighbourhood import neighbourhood, read_neighbourhood
from edge_ctrl.site.load import digest, edition, parse_corridor
from edge_ctrl.site.shared import shared_digest
from edge_ctrl.site.write import format_corridor
from tests.support import simulation


@pytest.mark.parametrize("model", ["profile", "platoon"])
def test_nodes_that_keep_only_their_neighbourhood_plan_just_the_same(model):
    site = actuated(grid_corridor(2, 4, model))
    whole, near = simulation(site), simulation(site)
    for at in near.nodes.copy():
        near.start(at, neighbourhood(site, at))
    assert near.nodes[0].corridor.signals[3].lane_groups == ()
    for sim in (whole, near):
        sim.run(100 if model == "profile" else 250)
    assert near.reports == whole.reports and any(report.commanded for report in near.reports[0])


def test_a_large_file_is_read_by_another_process_with_the_same_digests_and_errors():
    text = format_corridor(grid_corridor(7, 7))
    whole, near = parse_corridor(text, "c.toml"), read_neighbourhood(text, "c.toml", "R1C1")
    assert sum(1 for signal in near.signals if signal.lane_groups) == 6
    assert [fact(near) for fact in (digest, shared_digest, edition)] == [
        fact(whole) for fact in (digest, shared_digest, edition)
    ]
    with pytest.raises(InputError, match=r"c\.toml: --node: there is no signal"):
        read_neighbourhood(text, "c.toml", "R8C8")
    with pytest.raises(InputError, match=r"c\.toml: .*cycle_s"):
        read_neighbourhood(text.replace("cycle_s = 60", "cycle_s = 6"), "c.toml", "R1C1")
