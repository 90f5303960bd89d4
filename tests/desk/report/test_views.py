"""Reports from controllers' logs, and the views that they share with recordings."""

import gzip
import json
import random
import zipfile
from datetime import datetime, timedelta

import pytest

from edge_ctrl.cli.main import main
from edge_ctrl.desk.hires import spool
from edge_ctrl.desk.report.bands import bands
from edge_ctrl.desk.report.history import History, Span
from edge_ctrl.samples import SAN_PABLO
from tests.bench import SCRIPT
from tests.browser import PHONE, fits_every_screen, opened
from tests.support import ROOT, corridor

HEADER = "TimeStamp,DeviceId,EventId,Parameter\n"
TABLE = "DeviceId,Phase,Parameter,Function,Distance (m)\n7,2,1,Advance,100\n7,4,2,Presence,\n7,4,3,Presence,\n"
NOON = datetime(2026, 3, 17, 12)


def cycle(number):
    """Of a minute. Half of phase 2's arrivals meet its green, and every fourth green of phase 4 leaves a queue."""
    failing = number % 4 == 3
    yield from [(0, 1, 2), (30, 6, 2), (30, 8, 2), (34, 10, 2), (35, 11, 2)]
    yield from [(35, 1, 4), (48, 5 if failing else 4, 4), (48, 8, 4), (52, 10, 4), (53, 11, 4)]
    yield from [(5, 82, 1), (5.5, 81, 1), (55, 82, 1), (55.5, 81, 1)]
    yield from [(15, 82, 2), (58 if failing else 40, 81, 2), (10, 90, 4), (35, 21, 4), (40, 22, 4)]


def lines(cycles=20, device="7", start=NOON, layout="%Y-%m-%d", keep=lambda minute, code, parameter: True):
    return [
        f"{start + timedelta(minutes=number, seconds=at_s):{layout} %H:%M:%S.%f},{device},{code},{parameter}\n"
        for number in range(cycles)
        for at_s, code, parameter in sorted(cycle(number))
        if keep(number, code, parameter)
    ]


@pytest.fixture
def report(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.csv").write_text(TABLE)

    def run(*arguments, rows=None, status=0):
        if rows is not None:
            (tmp_path / "log.csv").write_text(HEADER + "".join(rows))
            arguments = ("log.csv", *arguments)
        assert main(["report", "--out", "r.html", "--json", *map(str, arguments)]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out) | {"page": (tmp_path / "r.html").read_text()}

    return run


def test_a_log_gives_its_measures(report):
    found = report("--detectors=table.csv", rows=lines())
    main_street, side = found["measures"]["7"].values()
    assert (main_street["force_offs"], main_street["arrivals_on_green"], main_street["judged_greens"]) == (20, 0.5, 0)
    assert (side["gap_outs"], side["max_outs"], side["split_failures"], side["arrivals_on_green"]) == (15, 5, 5, None)
    assert (side["mean_wait_s"], side["mean_pedestrian_delay_s"]) == (20, 25)
    assert "--speed-mph" in found["warnings"][0] and "timed at the detector" in found["page"]
    assert "<td>3</td><td>phase 4 presence</td><td>0</td><td>no pulse at all</td>" in found["page"]
    moved = report("log.csv", "--detectors=table.csv", "--speed-kmh=36")
    assert moved["measures"]["7"]["2"]["arrivals_on_green"] == 1 and "timed at the detector" not in moved["page"]


def test_splits_are_told_apart_by_pattern(report):
    page = report(rows=[*lines(), f"{NOON + timedelta(minutes=15)},7,131,254\n"])["page"]
    assert "<td>4</td><td>free</td><td>5</td><td>18.0</td><td>18.0</td><td>18.0</td>" in page


def test_without_detectors_each_view_says_what_it_lacks(report):
    found = report(rows=lines(keep=lambda minute, code, parameter: code < 20))
    assert found["measures"]["7"]["4"]["gap_outs"] == 15
    for words in ("advance detectors on that phase", "presence zones at", "no press of a button", "no detector gave"):
        assert words in found["page"]


def test_shuffled_overlapping_pieces_of_several_signals_give_the_same(report, tmp_path, monkeypatch):
    midnight = NOON.replace(hour=23, minute=50)
    rows = lines(start=midnight)
    whole = report("--detectors=table.csv", rows=rows)["measures"]["7"]
    rows += lines(8, "12", midnight)
    random.Random(1).shuffle(rows)
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs/a.gz").write_bytes(gzip.compress((HEADER + "".join(rows[:400])).encode()))
    (tmp_path / "logs/r.html").write_text((tmp_path / "r.html").read_text())
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("x/b.csv", (HEADER + "".join(rows[300:])).replace(",", ";").encode("utf-16"))
    monkeypatch.setattr(spool, "_HELD_EVENTS", 50)
    found = report("logs", "b.zip", "--detectors=table.csv")
    assert found["signals"] == ["7", "12"] and found["measures"]["7"] == whole
    assert found["measures"]["12"]["2"]["force_offs"] == 8 and "12: No detector table" in found["page"]
    assert report("logs", "b.zip", "--device=12")["signals"] == ["12"]


def test_days_are_folded_and_can_be_chosen(report):
    rows = [row for day in range(3) for row in lines(start=NOON + timedelta(days=day))]
    assert "Thu 19\u00a0Mar" in report(rows=rows)["page"]
    one = report("log.csv", "--from=2026-03-18", "--to=2026-03-18")
    assert one["measures"]["7"]["2"]["force_offs"] == 20 and "Day by day" not in one["page"]
    assert "from 2026-03-17 to 2026-03-19" in report("log.csv", "--from=2027-01-01", status=2)


def test_a_date_that_reads_two_ways_is_pointed_out(report):
    assert "read as 2026-03-04" in report(rows=lines(start=NOON.replace(day=4), layout="%m/%d/%Y"))["warnings"][0]
    assert "2026-04-03 12:00" in report("log.csv", "--date-order=dmy")["page"]


def test_an_hour_shown_twice_is_left_out(report):
    again = lines(60, start=NOON + timedelta(hours=1, seconds=17))[:-8]
    found = report(rows=lines(180) + again)
    assert found["measures"]["7"]["2"]["force_offs"] == 120 and "showed twice" in found["warnings"][-1]


def test_a_zone_that_stays_on_for_days_is_stuck_throughout(report):
    def keep(minute, code, parameter):
        stuck = parameter == 2 and code in (81, 82) and minute >= 60 and (minute, code) != (60, 82)
        return not stuck and (minute < 70 or minute % 5 == 0)

    page = report("--detectors=table.csv", rows=lines(3 * 1440, keep=keep))["page"]
    assert "stuck on for 71 h" in page and "detectors that had faults (2, 3)" in page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--device=8"], "give --device one of 7"),
        (["--signal=8=A"], 'no device "8"'),
        (["--corridor", SAN_PABLO], "--signal ID=NAME"),
        (["--at=12:00"], "only with --corridor"),
        (["--buses-out=b.csv"], "only a node's recordings"),
        (["--out=log.csv"], "also an input"),
        (["table.csv"], "unknown vendor or format"),
        ([ROOT / "tests/data/format-1/platoon.ecrec", "--device=7"], "report them apart"),
        ([ROOT / "tests/data/format-1/platoon.ecrec"], "not an edge-ctrl recording"),
    ],
)
def test_what_cannot_be_reported_is_explained(report, arguments, words):
    assert words in report(*arguments, rows=lines(2), status=2)


def test_a_band_is_the_green_that_every_signal_shares_after_the_trip():
    site = corridor()
    trip_s = site.signals[1].approach["northbound"].travel_s
    first = History("Ashby", greens={1: [Span(100, 140)]})
    second = History("Heinz", greens={1: [Span(110 + trip_s, 160 + trip_s), Span(300, 340)]})
    (band,) = bands(site, [first, second], 1, (0, 400))
    assert band.starts_s == pytest.approx({"Ashby": 110, "Heinz": 110 + trip_s})
    assert band.width_s == pytest.approx(30)


def test_logs_of_a_corridor_in_a_browser(report, tmp_path):
    rows = [row for device in ("7", "8", SCRIPT) for row in lines(device='"' + device.replace('"', '""') + '"')]
    names = ["--signal=7=Ashby", "--signal=8=Dwight"]
    signals = report("--detectors=table.csv", "--corridor", SAN_PABLO, *names, rows=rows)["signals"]
    assert signals == ["Ashby", "Dwight", SCRIPT]
    with opened((tmp_path / "r.html").as_uri()) as page:
        assert page.locator("h3").all_inner_texts()[:3] == signals and page.locator("script, img").count() == 0
        assert page.locator("polygon").count() > 5
        assert page.locator("path.arrival").first.get_attribute("d").count("h0") == 39  # one came before any red
        fits_every_screen(page, "logs")
        page.set_viewport_size(PHONE)
        assert page.evaluate("[...document.querySelectorAll('div')].every(e => e.scrollWidth <= e.clientWidth + 1)")
