from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.grid import grid_corridor
from edge_ctrl.errors import InputError
from edge_ctrl.site.load import parse_corridor
from edge_ctrl.site.named import named_heading_deg, named_turns
from edge_ctrl.site.part import part_of
from edge_ctrl.site.positions import position_faults
from tests.desk.merge.test_gtfs import NORTH_M, bare, placed
from tests.gtfs.city import City

CITY = City((40.44, -79.99))


def faults(text):
    return position_faults(parse_corridor(text, ""))


def traced(text, signal_m, *points):
    """Gives points to the northbound approach that is this long."""
    start = text.index(f'name = "northbound", length_m = {signal_m},')
    return f"{text[:start]}points = {list(points)}, {text[start:]}"


def test_true_or_rough_or_absent_positions_are_no_fault():
    assert faults(bare()) == faults(placed(CITY)) == faults(placed(CITY, Heinz=None, Dwight=CITY.point(40, 1100))) == []


@pytest.mark.parametrize("name", NORTH_M)
@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (lambda north, east: [east, north], "latitude and longitude are swapped"),
        (lambda north, east: [north, -east], "the longitude has the wrong sign"),
        (lambda north, east: [-north, east], "the latitude has the wrong sign"),
        (lambda north, east: [north, east + 0.01], "correct the place or the length"),
    ],
)
def test_a_slip_names_its_signal_and_its_cause(name, slip, cause):
    (fault,) = faults(placed(CITY, **{name: slip(*CITY.point(0, NORTH_M[name]))}))
    assert fault.startswith(f"{name}: its position is ") and cause in fault


def test_a_swap_that_puts_the_latitude_out_of_range():
    with pytest.raises(InputError, match=r"Heinz.*position: -122\.28 is out of range.*swapped"):
        faults(placed(CITY, Heinz=[-122.28, 37.85]))


def test_a_position_copied_from_the_neighbour():
    (fault,) = faults(placed(CITY, Dwight=CITY.point(0, 500)))
    assert fault.startswith("Dwight: its position is 0 m from Grayson, but the street between them is 560 m long")


def test_the_same_slip_at_every_signal():
    swapped = {name: CITY.point(0, north_m)[::-1] for name, north_m in NORTH_M.items()}
    assert "not swapped" in faults(placed(CITY, **swapped))[0]
    assert "heading the other way" in faults(placed(City((-33.9, 151.2), turned_deg=180)))[0]


def test_points_are_held_to_the_position_and_to_the_neighbours():
    far = CITY.point(0, 1500), CITY.point(0, 1780)
    assert faults(traced(placed(CITY), 280, *far)) == [
        'Heinz: the points of "northbound" end 1,500 m from its position; correct one of them'
    ]
    (fault,) = faults(traced(placed(CITY, Heinz=None), 280, *far))
    assert fault.startswith("Heinz: its approaches' points end 1,780 m from Ashby")
    (fault,) = faults(traced(placed(CITY), 280, CITY.point(0, 500), CITY.point(0, 290)))
    assert "its points come from the other side" in fault


def test_points_can_show_that_a_street_winds():
    text = placed(CITY, Dwight=CITY.point(0, 700))
    assert faults(text)
    assert not faults(traced(text, 560, CITY.point(0, 500), CITY.point(260, 600), CITY.point(0, 690)))


def test_names():
    headings = {"NB": 0, "ne": 45, "Main eastbound": 90, "South-West bound": 225, "NE 8th St WB": 270, "EB_1": 90}
    headings |= {"from the north": 180, "north": None, "inbound": None, "Lane": None}
    assert {name: named_heading_deg(name) for name in headings} == headings
    turns = {"NBL": "left", "EBTR": "right through", "SB LT": "left", "NWR2": "hard_right", "SB thru": "through"}
    turns |= {"WB left/through": "left through", "NB U-turn": "u_turn", "NB": "", "NB lane": "", "NB T": "through"}
    assert {name: " ".join(sorted(named_turns(name))) for name in turns} == turns


def placed_grid(**moved):
    site = grid_corridor(3, 3)
    points = {f"R{row + 1}C{col + 1}": CITY.point(300 * col, -300 * row) for row in range(3) for col in range(3)}
    return replace(site, signals=tuple(replace(one, position=(points | moved)[one.name]) for one in site.signals))


def test_a_network_is_checked_along_every_street():
    assert position_faults(placed_grid()) == []
    # Still 300 m from both of its neighbours along the street, which bends.
    bent = placed_grid(R1C1=CITY.point(40, 0), R1C2=CITY.point(300, 150), R1C3=CITY.point(560, 0))
    (fault,) = position_faults(bent)
    assert fault.startswith("R1C2: its position is 450 m from R2C2")


def test_a_signal_that_shares_no_street_is_held_to_the_same_city():
    north, east = CITY.point(600, -600)
    (fault,) = position_faults(part_of(placed_grid(R3C3=(north, -east)), ["R1C1", "R1C2", "R3C3"]))
    assert fault.startswith("R3C3") and "the longitude has the wrong sign" in fault
