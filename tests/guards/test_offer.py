from dataclasses import replace

import pytest

from edge_ctrl.estimate.forecast import BusForecast
from edge_ctrl.peers.messages import Inbound, Offer, Settled
from edge_ctrl.planning.platoon.offer import acceptable, could_run
from edge_ctrl.site.timing import Timing
from tests.guards.west import LEADING, SITE, ends


def accepts(ends_s=LEADING.ends_s, held_start_s=14, buses=(), calls=()):
    """Phase 6 is held, and starts as phase 5 ends."""
    return acceptable(Offer(1, 1, ends_s, held_start_s, 0.0, Inbound(buses=buses)), SITE, LEADING, 6, calls)


@pytest.mark.parametrize(
    ("ends_s", "calls", "accepted"),
    [
        (ends({1: 9}), (), False),
        (ends({1: 10}), (), True),
        (ends({7: 61}), (), True),
        (ends({7: 61}), (8,), False),
        (ends({7: 60}), (8,), True),
        (ends({4: 91, 8: 91}), (), False),
        ({}, (), False),
    ],
)
def test_an_offer_is_held_to_the_limits_and_the_calls(ends_s, calls, accepted):
    assert accepts(ends_s, calls=calls) is accepted


def test_the_start_that_it_says_to_hold_is_the_one_in_its_plan():
    assert [accepts(held_start_s=start_s) for start_s in (13, 14, 15)] == [False, True, False]


@pytest.mark.parametrize(
    ("lane_group", "route", "accepted"), [(8, 1, True), (8, None, True), (9, 1, False), (8, 2, False)]
)
def test_every_bus_is_in_a_lane_group_and_on_a_route_of_the_file(lane_group, route, accepted):
    buses = (BusForecast(0, 0, 5.0, 40.0, 0.0), BusForecast(lane_group, route, 5.0, 40.0, 0.0))
    assert accepts(buses=buses) is accepted


@pytest.mark.parametrize(("ends_s", "possible"), [(ends({1: 10}), True), (ends({1: 9}), False), ({}, False)])
def test_a_neighbours_settled_greens_are_held_to_its_limits(ends_s, possible):
    assert could_run(Settled(1, ends_s), LEADING) is possible


def test_settled_greens_skip_no_phase_even_where_the_file_allows_it():
    phases = tuple(replace(phase, may_skip=True) for phase in LEADING.signal.phases)
    timing = Timing(replace(LEADING.signal, phases=phases), SITE.patterns[0])
    assert could_run(Settled(1, ends({1: 10})), timing) and not could_run(Settled(1, ends({1: 0})), timing)
