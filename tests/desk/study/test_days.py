"""Studies with days, hours, signals and detectors missing, made up hour by hour."""

from collections import Counter
from dataclasses import replace

import pytest

from edge_ctrl.desk.report.page import document
from edge_ctrl.desk.study import page, words
from edge_ctrl.desk.study.hours import ALL_DAY, Hour, Recorded, SignalDay
from edge_ctrl.desk.study.result import Result
from edge_ctrl.site.corridor import Study
from edge_ctrl.site.study import Arm, schedule
from tests.support import corridor

STUDY = Study("2027-03-01", weeks=2, seed=1)
SITE = replace(corridor(), study=STUDY)
ARMS = schedule(STUDY)
ON = [day for day in ARMS if ARMS[day] is Arm.ON]
OFF = [day for day in ARMS if ARMS[day] is Arm.OFF]


def recorded(on_factor=0.8):
    """Later hours and later signals are busier."""
    found = Recorded(SITE, STUDY, ALL_DAY)
    for size, signal in enumerate(SITE.signals, start=1):
        days = found.signals[signal.name] = {}
        for day, arm in ARMS.items():
            factor = (on_factor if arm is Arm.ON else 1) * (1 + (ON if arm is Arm.ON else OFF).index(day) % 3 / 1000)
            hours = {
                hour: Hour(3600, estimated_vehicles=size * hour, car_person_s=3600 * size * hour * factor)
                for hour in range(7, 12)
            }
            pulses = Counter(dict.fromkeys(signal.channels, 500))
            days[day] = SignalDay(hours, pulses, commanded_s=18_000 if arm is Arm.ON else 0)
    return found


def said(result):
    return " ".join([words.headline(result), words.outlook(result), *words.cautions(result)])


def test_a_missing_signal_or_hour_on_on_days_is_not_taken_for_a_gain():
    found = recorded(on_factor=1)
    del found.signals[SITE.signals[1].name][ON[0]]
    for days in found.signals.values():
        del days[ON[1]].hours[11]
        days[ON[2]].hours[7] = Hour(1800, car_person_s=days[ON[2]].hours[7].car_person_s / 2)
    result = Result(found)
    assert result.values["person_delay"] == pytest.approx(Result(recorded(1)).values["person_delay"], rel=0.002)
    assert "No change in person delay is shown" in said(result)
    assert "or of some time: 3 days" in said(result)


def test_days_with_little_or_nothing_are_left_out_and_named():
    found = recorded()
    for days in found.signals.values():
        del days[min(ON)]
        days[min(OFF)].hours = {7: days[min(OFF)].hours[7]}
    result = Result(found)
    assert [len(result.used(arm)) for arm in Arm] == [6, 6]
    assert "1 on day and 1 off day (2027-03-01, " in said(result)
    assert "delayed 20% less" in said(result)


def test_a_signal_that_is_mostly_missing_is_in_no_day():
    found = recorded()
    found.signals["Ashby"] = {day: found.signals["Ashby"][day] for day in OFF}
    result = Result(found)
    assert result.changes["person_delay"].percent == pytest.approx(-20, abs=1)
    assert "on most days: Ashby" in said(result)


def test_a_detector_that_fails_for_a_day_takes_its_signal_out_of_that_day():
    found = recorded()
    day = found.signals["Ashby"][OFF[0]]
    del day.pulses[1]
    day.hours[8].car_person_s *= 100
    result = Result(found)
    assert result.changes["person_delay"].percent == pytest.approx(-20, abs=1)
    assert "on 1 day (Ashby channel 1)" in said(result)


def test_a_day_with_a_fall_back_is_still_on():
    found = recorded(on_factor=1.1)
    found.signals["Ashby"][ON[0]].fell_back_s = 900
    result = Result(found)
    assert len(result.used(Arm.ON)) == 7
    assert "on 1 of the 7 on days" in said(result)
    assert "delayed 10% more" in said(result)


def test_more_split_failures_cast_doubt_on_the_estimate():
    found = recorded()
    for day, own in found.signals["Ashby"].items():
        own.hours[8].phases.judged_greens = 40
        own.hours[8].phases.split_failures = 9 if day in ON else 2
    assert "and so favours them" in said(Result(found))
    assert "and so favours them" not in said(Result(recorded()))


def test_no_gain_is_claimed_for_nodes_that_never_commanded():
    found = recorded()
    for days in found.signals.values():
        for day in days.values():
            day.commanded_s = 0
            day.shadow = True
    assert said(Result(found)).startswith("Nothing is shown: the nodes hardly ever commanded")
    assert "In shadow mode" in said(Result(found))


@pytest.mark.parametrize("kept", [[], ON[:1], ON[:3], [ON[0], OFF[0]]])
def test_too_few_days_still_give_a_page(kept):
    found = recorded()
    found.signals = {name: {day: days[day] for day in kept} for name, days in found.signals.items()}
    assert "Nothing is shown yet" in document("it", page.sections(Result(found)))
