import math
from contextlib import closing
from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.ports import Terminal
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.samples import SAN_PABLO
from firmware_bridge.emulator.actuated.cabinet import ActuatedCabinet
from firmware_bridge.messages import Plan, Refusal, RefusalReason, Release
from firmware_bridge.steering import pilot, tracker
from firmware_bridge.steering.pilot import Pilot
from firmware_bridge.steering.tracker import Tracker
from tests.support import ACTUATED, EIGHT_PHASE, FOUR_PM, background, cli_json, corridor

BY_HAND = "answers detectors and buttons under windows"
FORCE_OFF = "forces a green off at its latest end"
ON_MAXIMUM = ('recall = "minimum"', 'recall = "maximum", max_out_s = 90')


def conform(path, mishear, status, *changes, demand=1.0, day_s=FOUR_PM):
    site = corridor(path, *changes)
    site = replace(site, bus_routes=site.bus_routes if demand else ())
    roadside = Roadside(site, day_s)
    receive = roadside.cabinets[0].receive
    roadside.cabinets[0].receive = lambda message: receive(mishear(message))
    with closing(Terminal()) as port:
        served = Served(roadside, Street(site, 1, day_s, demand), {0: port}, math.inf)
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


@pytest.mark.parametrize(
    ("changes", "day_s", "untested"),
    [
        ((), FOUR_PM - 3600, {FORCE_OFF}),
        (ON_MAXIMUM, FOUR_PM - 3600, set()),
        (
            (),
            FOUR_PM + 3600,
            {FORCE_OFF, "starts a cycle when a ring returns", "returns to a no_return phase only across the barrier"},
        ),
    ],
    ids=["leading turns", "maximum recall", "lagging turns"],
)
def test_the_actuated_emulator_conforms(changes, day_s, untested):
    result = conform(ACTUATED, lambda message: message, 0, *changes, demand=0, day_s=day_s)
    assert result["untested"].keys() == {BY_HAND, *untested} and result["checks"] == 22 - len(untested)


def test_traffic_leaves_some_rules_untried_and_fails_none():
    result = conform(ACTUATED, lambda message: message, 0, day_s=0)
    assert result["untested"]["skips a phase that has no call"] == "a detector or a button was on"


def wrong_controls(change):
    def spoil(monkeypatch):
        within = Pilot._within_windows
        monkeypatch.setattr(
            Pilot, "_within_windows", lambda self, plan, *rest: change(within(self, plan, *rest), self._tracker)
        )

    return spoil


def wrong(owner, name, value):
    return lambda monkeypatch: monkeypatch.setattr(owner, name, value)


def fussy(self, plan, *rest, consider=Pilot.consider):
    begun = plan.cycle == self._tracker.cycle and self._tracker.over
    return Refusal(plan.plan, RefusalReason.TOO_LATE) if begun else consider(self, plan, *rest)


def forgetful(self, events, status, send=ActuatedCabinet._send):
    send(self, events, replace(status, ended=()))


def slow_to_count(self, now_ms, steered, roll_over=Tracker._roll_over):
    if now_ms - self.start_ms > 1000 * (tracker.LONGEST_REST_S + 10):
        roll_over(self, now_ms, steered)


def counts_by_the_clock(self, events, status, send=ActuatedCabinet._send):
    """It reports the sequence's real cycles, but shows a second green in one of them."""
    blink = status.green == (1, 6) and (status.at_ms - status.cycle_start_ms) // 1000 == 2
    send(self, events, replace(status, green=(6,)) if blink else status)


def all_but(phases, seen):
    return frozenset(seen.layout.limits).difference(phases)


BROKEN = {
    "refuses bad windows": wrong(pilot, "window_fault", lambda *_: None),
    "takes windows however late": wrong(Pilot, "consider", fussy),
    "serves a plan's calls": wrong_controls(lambda own, _: replace(own, call=own.call - {3})),
    "reports what is called and what has ended": wrong(ActuatedCabinet, "_send", forgetful),
    "holds a green until its earliest end": wrong_controls(lambda own, _: replace(own, hold=frozenset())),
    "lets a green gap out": wrong_controls(lambda own, seen: replace(own, hold=all_but(own.force_off, seen))),
    FORCE_OFF: wrong_controls(lambda own, _: replace(own, force_off=frozenset())),
    "skips a phase that has no call": wrong_controls(lambda own, seen: replace(own, call=all_but(seen.green_ms, seen))),
    "rests in green, and counts cycles meanwhile": wrong(Tracker, "_roll_over", slow_to_count),
    "starts a cycle when a ring returns": wrong(ActuatedCabinet, "_send", counts_by_the_clock),
    "returns to a no_return phase only across the barrier": wrong(Pilot, "_barred_returns", lambda *_: set()),
}


@pytest.mark.parametrize("check", BROKEN)
def test_firmware_that_breaks_a_rule_of_windows_fails_it(check, monkeypatch):
    BROKEN[check](monkeypatch)
    assert check in conform(ACTUATED, lambda message: message, 1, *ON_MAXIMUM, demand=0, day_s=3600)["failed"]


def test_a_silent_cabinet_fails_at_once():
    with closing(Terminal()) as port:
        assert list(cli_json("conform", "--port", port.url, status=1)["failed"]) == ["says hello when asked"]
