import random

import pytest

from edge_ctrl.desk.study.change import Sample, change
from edge_ctrl.site.corridor import Study
from edge_ctrl.site.study import Arm, schedule, weekday


def samples(on, off):
    return [*(Sample(True, value) for value in on), *(Sample(False, value) for value in off)]


def drawn(seed, percent, weeks=4):
    """Delay rises faster than traffic, which differs by weekday and by chance."""
    rng = random.Random(seed)
    days = []
    for day, arm in schedule(Study("2027-03-01", weeks, seed)).items():
        traffic = rng.lognormvariate(0, 0.1) * (0.7 if weekday(day) == "sun" else 1)
        factor = 1 + percent / 100 if arm is Arm.ON else 1
        days.append(Sample(arm is Arm.ON, traffic**1.5 * rng.lognormvariate(0, 0.05) * factor, weekday(day), traffic))
    return days


def test_a_few_days_give_the_textbook_interval():
    found = change(samples(on=[7, 8, 9], off=[9, 10, 11]))
    half = 2.776 * (2 / 3) ** 0.5
    assert (found.off, found.on, found.percent, found.shown) == (10, 8, -20, False)
    assert found.high == pytest.approx(100 * (half - 2) / (9 - (half - 2) / 2))
    assert found.more_days == 4


@pytest.mark.parametrize("percent", [0, -20])
def test_the_interval_covers_the_truth_nineteen_times_in_twenty(percent):
    changes = [change(drawn(seed, percent)) for seed in range(400)]
    assert 368 <= sum(found.low < percent < found.high for found in changes) <= 392


def test_allowing_for_traffic_narrows_the_interval():
    days = drawn(1, -20)
    allowed = change(days)
    plain = change([Sample(day.on, day.value, day.weekday) for day in days])
    assert (allowed.for_traffic, plain.for_traffic) == (True, False)
    assert allowed.high - allowed.low < (plain.high - plain.low) / 2


def test_too_little_gives_no_figure_rather_than_a_wrong_one():
    assert change(samples(on=[1, 2], off=[])) is None
    assert change(samples(on=[1], off=[2, 3, 4])).low is None
    nothing = change(samples(on=[0, 0], off=[0, 0]))
    assert (nothing.percent, nothing.shown, nothing.more_days) == (None, False, None)
    from_zero = change(samples(on=[5, 6], off=[0, 0]))
    assert (from_zero.percent, from_zero.shown) == (None, True)
