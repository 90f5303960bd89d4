"""The cycle, the offset and the point that they count from."""

from dataclasses import replace

import pytest

from edge_ctrl.cabinet_link import mismatch
from edge_ctrl.errors import InputError
from edge_ctrl.site.ntcip_link import ntcip_settings
from edge_ctrl.site.timing import timings
from firmware_bridge import messages as wire
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.objects import SyncPoint
from tests.bridge.ntcip_bench import BACKGROUND, EIGHT, Bench, lacking
from tests.support import EIGHT_PHASE, corridor

# Phases 2 and 6 start at 12 and 14 s, turn yellow at 45.3 s, and red at 49.6 s.
ZEROS_S = {2: 12, 3: 14, 4: 45, 5: 45, 6: 50, 7: 50}
V03 = (objects.UNIT_SYNC_POINT, objects.SYNC_POINT)


def counting_from(zero_s, **settings):
    """A controller whose clock and offset are spelt out here, so that the emulator cannot share a slip."""
    bench = Bench(**settings)
    bench.agent.mib[objects.CYCLE_LEFT_S] = lambda: (zero_s - bench.now_ms // 1000 - 1) % 90 + 1
    bench.agent.mib[(*objects.OFFSET_S, 1)] = lambda: zero_s
    return bench


def keeps_the_cycle(bench):
    return all(one.ends_s == BACKGROUND for one in bench.run(100).heard if isinstance(one, wire.Status))


@pytest.mark.parametrize(
    ("patterns", "units", "zero_s"),
    [(2, 3, 14), (2, 6, 50), (None, 4, 45), *((number + 1, 1, zero_s) for number, zero_s in ZEROS_S.items())],
)
def test_a_patterns_sync_point_is_numbered_apart_from_the_units(patterns, units, zero_s):
    bench = lacking(counting_from(zero_s), objects.SYNC_POINT)
    bench.agent.mib[objects.UNIT_SYNC_POINT] = lambda: units
    if patterns:
        bench.agent.mib[(*objects.SYNC_POINT, 1)] = lambda: patterns
    assert keeps_the_cycle(bench) and bench.hello.settings.offset_s == 0


@pytest.mark.parametrize("point", SyncPoint)
def test_the_emulator_counts_from_any_sync_point(point):
    bench = Bench()
    bench.sync_point = point
    assert bench.agent.mib[(*objects.OFFSET_S, 1)]() == ZEROS_S[point]
    assert keeps_the_cycle(bench)


@pytest.mark.parametrize("makers_own", [False, True], ids=["v02", "other"])
@pytest.mark.parametrize("named", [None, SyncPoint.FIRST_YELLOW])
def test_a_sync_point_that_the_controller_does_not_give_comes_from_the_file_or_is_unknown(named, makers_own):
    bench = lacking(counting_from(45, sync_point=named), *V03)
    if makers_own:
        bench.agent.mib |= {(*objects.SYNC_POINT, 1): lambda: 1, objects.UNIT_SYNC_POINT: lambda: 2}
    assert keeps_the_cycle(bench)
    assert (bench.hello.settings.cycle_s, bench.hello.settings.offset_s) == (90, 0 if named else None)
    assert ("ntcip.sync_point" in bench.status.bar_detail, bench.status.bar) == (named is None, None)


@pytest.mark.parametrize(("minute", "offset_s"), [(0, 0), (121, 60), (65_535, None)])
def test_the_offset_is_given_from_midnight(minute, offset_s):
    bench = Bench()
    bench.agent.mib[objects.SYNC_MINUTE] = lambda: minute
    assert bench.run(1).hello.settings.offset_s == offset_s


@pytest.mark.parametrize(
    ("changes", "words"),
    [({}, ""), ({"offset_s": 40}, "offset_s = 40"), ({"ends_s": BACKGROUND | {4: 120, 8: 120}}, "cycle_s = 120")],
)
def test_a_retimed_controller_does_not_match_the_file(changes, words):
    retimed = replace(EIGHT, schedule=((0, replace(EIGHT.schedule[0][1], **changes)),))
    found = mismatch(timings(corridor(EIGHT_PHASE), 0)[1], Bench(retimed).run(1).hello)
    assert found == (words and f"pattern 1 has {words} in the controller")


def with_table(text):
    return corridor(EIGHT_PHASE, 'neighbours = ["East"]', f'neighbours = ["East"]\nntcip = {{ {text} }}')


def test_the_file_names_the_sync_point_and_the_twins():
    site = with_table('sync_point = "last_red", free_twins = { 2 = 12 }')
    settings = ntcip_settings(site, site.signals[0], b"secret")
    assert (settings.sync_point, settings.free_twins) == (SyncPoint.LAST_RED, {2: 12})
    assert settings.schedule == ((0, 1), (59_400, 2))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("free_twins = { 9 = 12 }", "there is no pattern 9"),
        ("free_twins = { 1 = 2 }", "pattern 2 has a cycle"),
        ("free_twins = { 1 = 255 }", "free_twins"),
        ('sync_point = "yellow"', "sync_point"),
    ],
)
def test_a_bad_table_is_explained(text, words):
    with pytest.raises(InputError, match=words):
        with_table(text)
