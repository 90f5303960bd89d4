"""A node in an on/off study."""

from dataclasses import replace

import pytest

from edge_ctrl.desk.replay.in_process import replay
from edge_ctrl.events import HostClock
from edge_ctrl.modes import Reason
from edge_ctrl.recording.reader import Recording
from edge_ctrl.recording.script import prepare
from edge_ctrl.runtime.host_clock import ClockReader
from edge_ctrl.runtime.recorder import Recorder
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Study
from edge_ctrl.site.dates import iso_date
from edge_ctrl.site.study import Arm, schedule
from edge_ctrl.site.write import format_corridor
from firmware_bridge.messages import Operation, Plan, Release
from tests.support import corridor, simulation

STUDY = Study("2027-03-01", weeks=2, seed=1, change_at="16:02")
SITE = replace(corridor(), study=STUDY)
ARMS = schedule(STUDY)
ON_THEN_OFF = next(day for day in list(ARMS)[1:] if ARMS[day] is Arm.OFF and ARMS[day - 1] is Arm.ON)
OFF_THEN_ON = next(day for day in list(ARMS)[1:] if ARMS[day] is Arm.ON and ARMS[day - 1] is Arm.OFF)
FOUR_PM = 16 * 3600


class Day:
    """The first signal's node alone, from two minutes before the change."""

    def __init__(self, shadow=False):
        self.sim = simulation(SITE, day_s=FOUR_PM)
        for at in range(1, len(SITE.signals)):
            self.sim.kill(at)
        self.sim.start(0, shadow=shadow)
        self.node = self.sim.nodes[0]
        self.commands = []
        self.sim.onlooker = lambda _, __, outputs: self.commands.extend(
            item for item in outputs if isinstance(item, Plan | Release)
        )

    def tell(self, day, error_s=0):
        now_s = float(self.sim.roadside.now_s)
        inputs = [HostClock(day * DAY_S + FOUR_PM + int(now_s) + error_s)]
        outputs = self.node.step(now_s, inputs)
        if self.sim.observers:
            self.sim.observers[0](now_s, inputs, outputs)

    def run(self, seconds):
        self.commands.clear()
        self.sim.run(seconds)
        return [type(item) for item in self.commands]


def test_an_off_day_begins_with_one_release_and_replays_the_same(tmp_path):
    day = Day()
    recorder = Recorder(tmp_path, day.node, format_corridor(SITE), 10**8)
    day.sim.observers[0] = recorder.record
    day.tell(ON_THEN_OFF)
    assert set(day.run(119)) == {Plan}
    assert day.run(170) == [Release]
    assert day.node.state.link.status.operation is Operation.BACKGROUND
    assert day.node.state.mode.detail == iso_date(ON_THEN_OFF)
    assert day.sim.reports[0][-1].reason is Reason.STUDY_OFF
    recorder.close()
    recording = Recording(next(tmp_path.iterdir()))
    assert not replay(prepare(recording.header, recording.steps(), "it")).differences


@pytest.mark.parametrize(("shadow", "commands"), [(False, {Plan}), (True, set())])
def test_an_on_day_begins_at_the_change_but_lifts_no_shadow(shadow, commands):
    day = Day(shadow)
    day.tell(OFF_THEN_ON, error_s=3600)
    assert day.run(119) == []
    assert {report.reason for report in day.sim.reports[0]} == {Reason.STUDY_OFF}
    assert set(day.run(40)) == commands


@pytest.mark.parametrize(("today", "error_s"), [(ON_THEN_OFF, -5 * 3600), (0, 0)])
def test_a_wrong_clock_stops_commands_until_it_is_set(today, error_s):
    day = Day()
    day.tell(today, error_s)
    assert day.run(40) == []
    assert day.node.state.mode.reason is Reason.STUDY_NO_DATE
    day.tell(ON_THEN_OFF)
    assert Plan in day.run(40)


@pytest.mark.parametrize("error_s", [-30 * DAY_S, 30 * DAY_S, 30 * DAY_S + 5 * 3600])
def test_outside_the_period_it_runs_as_usual(error_s):
    day = Day()
    day.tell(OFF_THEN_ON, error_s)
    assert Plan in day.run(40)


def test_the_clock_is_read_each_minute_and_on_a_bench_only_once():
    street = ClockReader()
    assert [len(street.poll(now_s)) for now_s in (5, 30, 65)] == [1, 0, 1]
    bench = ClockReader(once_s=1234.5)
    assert [bench.poll(now_s) for now_s in (5, 500)] == [[HostClock(1234)], []]
