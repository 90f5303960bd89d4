"""The node's estimates from presence zones against a real controller's counters."""

from dataclasses import replace

import pytest

from edge_ctrl.desk.hires.detector_table import read_detectors
from edge_ctrl.desk.hires.reader import read_log
from tests.support import shared
from tools import check_estimates
from tools.check_emulator import first_half


def test_zones_alone_give_a_flow_nearer_the_hidden_counters_than_their_pulses_do():
    log = first_half(read_log(shared("hires/odot-1136-events.csv.gz")))
    detectors = read_detectors(shared("hires/odot-1136-detectors.csv"), log.device)
    (apart, tied), left_out = check_estimates.check(log, detectors)
    assert (apart.name, tied.tied, left_out) == ("1136/6", True, [])
    assert apart.flow_vph("true_veh") == pytest.approx(850, rel=0.03)
    assert apart.bias("pulsed_veh") == pytest.approx(-0.15, abs=0.03)
    assert tied.bias("pulsed_veh") == pytest.approx(-0.47, abs=0.03)
    for measure in ("estimated_veh", "planned_veh"):
        assert tied.error(measure) < tied.error("pulsed_veh")

    # Without one of the two counters the truth changes, and nothing that the node says does.
    (halved, _), _ = check_estimates.check(log, [one for one in detectors if one.channel != 20])
    assert halved.flow_vph("true_veh") < 400
    assert [replace(one, true_veh=0) for one in halved.periods] == [replace(one, true_veh=0) for one in apart.periods]
