import math
from contextlib import closing
from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.ports import Terminal
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.samples import SAN_PABLO
from firmware_bridge.messages import Plan, Release
from tests.support import EIGHT_PHASE, FOUR_PM, background, cli_json, corridor


def conform(path, mishear, status):
    site = corridor(path)
    roadside = Roadside(site, FOUR_PM)
    receive = roadside.cabinets[0].receive
    roadside.cabinets[0].receive = lambda message: receive(mishear(message))
    with closing(Terminal()) as port:
        served = Served(roadside, Street(site, 1, FOUR_PM), {0: port}, math.inf)
        with background(lambda: served.advance() if served.live else served.gather(0.05)):
            return cli_json("conform", "--port", port.url, status=status)


@pytest.mark.parametrize("path", [SAN_PABLO, EIGHT_PHASE])
def test_the_emulator_conforms(path):
    assert conform(path, lambda message: message, 0) == {"checks": 11, "failed": {}}


@pytest.mark.parametrize(
    ("mishear", "check"),
    [
        (lambda m: replace(m, lease_ms=60_000) if isinstance(m, Plan) else m, "drops a plan when its lease runs out"),
        (lambda m: None if isinstance(m, Release) else m, "drops a plan on release"),
        (lambda m: replace(m, pattern=1) if isinstance(m, Plan) else m, "refuses bad plans"),
    ],
)
def test_faulty_firmware_fails_the_right_check(mishear, check):
    assert list(conform(SAN_PABLO, mishear, 1)["failed"]) == [check]


def test_a_silent_cabinet_fails_at_once():
    with closing(Terminal()) as port:
        assert list(cli_json("conform", "--port", port.url, status=1)["failed"]) == ["says hello when asked"]
