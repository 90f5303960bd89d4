"""What `doctor` says of a controller's splits, and where an emulated agent is found."""

from dataclasses import replace

import pytest

from edge_ctrl.cli.ntcip_wiring import emulated_address
from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sim.polled import polled_cabinets
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.doctor import street
from edge_ctrl.doctor.observe import Observation
from edge_ctrl.live.watch import Watch
from tests.support import ACTUATED, FOUR_PM, SAN_PABLO, corridor


def verdicts(file, controller=None, ntcip=False, late_s=0):
    """Each second, for two cycles."""
    controller = controller or file
    roadside = Roadside(controller, FOUR_PM, polled_cabinets(controller) if ntcip else None)
    roadside.cabinets[0].controller.day_offset_ms += 1000 * late_s
    sim = InProcess(roadside, Street(controller, 1, FOUR_PM), controlled=False)
    sim.start(0, file, shadow=True)
    watch = Watch(sim.nodes[0], None)
    sim.observers[0] = watch.observe
    sim.run(10)
    found = set()
    sim.run(170, lambda: found.add(street.timing(Observation(watch.snapshot), file, file.signals[0]).verdict))
    return found


@pytest.mark.parametrize(("path", "ntcip"), [(SAN_PABLO, False), (ACTUATED, True)], ids=["pretimed", "actuated"])
def test_right_splits_get_no_warning_even_in_transition(path, ntcip):
    assert verdicts(corridor(path, model="platoon"), ntcip=ntcip, late_s=25) == {"ok"}


def test_wrong_splits_get_one():
    other = corridor(SAN_PABLO, "2 = 34, 3 = 11, 4 = 24", "2 = 31, 3 = 11, 4 = 27", model="platoon")
    assert verdicts(other, controller=corridor()) == {"warn"}


@pytest.mark.parametrize(
    ("port", "address"),
    [
        ("ntcip://127.0.0.1:1161", ("127.0.0.1", 1161)),
        ("socket://127.0.0.1:4000", ("127.0.0.1", 4000)),
        ("ntcip://192.0.2.10:161", ("127.0.0.1", 47203)),
        ("/dev/ttyUSB0", ("127.0.0.1", 47203)),
        (None, ("127.0.0.1", 47203)),
    ],
)
def test_an_emulated_agent_has_a_fixed_address_on_loopback(port, address):
    assert emulated_address(replace(corridor().signals[0], port=port), 2) == address
