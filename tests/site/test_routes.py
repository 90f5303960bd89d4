from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.grid import grid_corridor
from edge_ctrl.errors import InputError
from edge_ctrl.site import routes, sketch
from edge_ctrl.site.part import part_of
from tests.support import corridor

GRID = grid_corridor(3, 3)


def passed(route, site=GRID):
    return [site.signals[at].name for at in route.signals]


def test_a_route_is_an_arterial_a_bus_route_or_any_signals_to_pass():
    assert passed(routes.find(GRID, "Avenue 2")) == ["R1C2", "R2C2", "R3C2"]
    assert passed(routes.find(corridor(), "rapid"), corridor()) == ["Ashby", "Heinz", "Grayson", "Dwight"]
    assert passed(routes.find(GRID, "R1C1, R1C3, R3C3")) == ["R1C1", "R1C2", "R1C3", "R2C3", "R3C3"]


def test_where_a_route_turns_it_has_the_green_of_the_street_that_it_came_on():
    corner = routes.find(GRID, "R2C1,R2C2,R3C2")
    at = GRID.index["R2C2"]
    assert [routes.lane_group(GRID, corner, at, step).name for step in (1, -1)] == ["eastbound", "northbound"]
    assert list(routes.distances_m(GRID, corner).values()) == [0, 300, 600]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Avenue", "Avenue 1|Avenue 3"),
        ("R1C1", "two signals or more"),
        ("R1C1,R1C2,R1C1", "twice"),
        ("R1C1,R3C3", "joins"),
    ],
)
def test_a_route_that_cannot_be_drawn_is_refused(text, said):
    broken = part_of(GRID, ["R1C1", "R1C2", "R2C1", "R3C3"])
    with pytest.raises(InputError, match=f"--route: .*({said})"):
        routes.find(broken, text)


def test_a_map_is_sketched_from_the_links_unless_every_signal_has_a_position():
    assert [tuple(map(round, place)) for place in sketch.places_m(grid_corridor(2, 2))] == [
        (0, 300),
        (300, 300),
        (0, 0),
        (300, 0),
    ]
    pair = grid_corridor(1, 2)
    signals = tuple(replace(signal, position=(45 + 0.002 * at, 7.0)) for at, signal in enumerate(pair.signals))
    assert sketch.places_m(replace(pair, signals=signals))[1] == pytest.approx((0, 222), abs=1)
