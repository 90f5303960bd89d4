"""The real feed process, against loopback servers and files."""

import gzip
import logging
import math
import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import pytest

from edge_ctrl.cabinet_link import LinkState
from edge_ctrl.desk.sim.processes import Nodes
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.planning.bus_ledger import BusRecord, Given
from edge_ctrl.recording.reader import Recording
from edge_ctrl.runtime import feed as reader_module
from edge_ctrl.runtime.feed import FeedReader, assignment_for
from edge_ctrl.runtime.fetch import MAX_FEED_BYTES
from firmware_bridge.messages import BusReport, Operation, Status
from tests.gtfs.feeds import bus, feed, serving, unlucky_bus, with_feed
from tests.support import FOUR_PM, cli_json, corridor, edited, eventually

STATUS = Status(1, 500_000, 0, Operation.BACKGROUND, 1, 0, 0, {})


def reader(folder, keys):
    return closing(FeedReader(assignment_for(corridor(*with_feed(f"poll_s = 1\n{keys}")), 0, folder)))


def poll(own):
    # Processor time, which a loaded machine does not stretch, and wall time, with room for one.
    now_s, used_s = time.monotonic(), time.thread_time()
    reports = own.poll(now_s, LinkState(status=STATUS, heard_s=now_s))
    assert time.thread_time() - used_s < 0.05 and time.monotonic() - now_s < 1
    return reports


def fresh(age_s=0):
    return feed(time.time(), bus(150, bearing=0, timestamp=int(time.time()) - age_s))


def test_a_file_gives_reports_on_the_cabinets_clock_and_a_dead_reader_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(reader_module, "RESTART_S", 0.1)
    (tmp_path / "p.pb").write_bytes(gzip.compress(fresh(age_s=20)))
    with reader(tmp_path, 'positions = "p.pb"') as own:
        (report,) = eventually(lambda: poll(own))
        assert (report.bus, report.approach, report.route, report.load_pax) == ("b", "NB", "7", None)
        assert 475_000 < report.at_ms <= 480_000
        os.kill(first := own.pid, signal.SIGKILL)
        eventually(lambda: poll(own) and own.pid != first)


def test_one_mistimed_vehicle_is_no_fault_of_the_feed(tmp_path):
    parked = bus(150, name="parked", bearing=0, timestamp=1_700_000_000)
    (tmp_path / "p.pb").write_bytes(feed(time.time(), parked, bus(9000, timestamp=int(time.time()))))
    with reader(tmp_path, 'positions = "p.pb"') as own:
        eventually(lambda: poll(own) or own.health != "waiting")
        assert own.health == "ok"


def trickle(request):
    request.send_response(200)
    request.end_headers()
    for _ in range(600):
        request.wfile.write(b"\n")
        time.sleep(0.05)


def redirect(request, location="file:///p.pb"):
    request.send_response(302)
    request.send_header("Location", location)
    request.end_headers()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (trickle, "took longer than timeout_s"),
        (lambda request: request.send_error(403), "HTTP status 403; check the API key"),
        (lambda request: b"<html>Sign in</html>", "is not GTFS-Realtime"),
        (lambda request: gzip.compress(bytes(MAX_FEED_BYTES + 1), 1), "larger than the limit"),
        (lambda request: fresh() + b"\x12\x03\x0a\x01x" * 3_000_000, "100,000 entities"),
        (lambda request: feed(time.time() - 900, bus(150, bearing=0)), "s old"),
        (redirect, "HTTP status 302"),
        (lambda request: fresh(age_s=10**7), "ignored for their timestamps"),
        (lambda request: fresh(age_s=-(10**7)), "ignored for their timestamps"),
    ],
    ids=["slow", "refused", "html", "inflating", "huge", "old", "redirected", "frozen vehicles", "vehicles ahead"],
)
def test_a_bad_feed_is_logged_once_never_delays_a_poll_and_recovers(tmp_path, caplog, fault, message):
    caplog.set_level(logging.INFO)
    (tmp_path / "k").write_text("s3cret\n")
    asked = []

    def answer(request):
        asked.append(request.path)
        return fault(request) if len(asked) == 1 else fresh()

    with serving(answer) as url:
        keys = f'positions = "{url}/?key={{key}}"\napi_key_file = "k"\ntimeout_s = {1 if fault is trickle else 20}'
        with reader(tmp_path, keys) as own:
            assert eventually(lambda: poll(own))[0].distance_m == pytest.approx(150, abs=1)
    complaint, recovery = caplog.messages
    assert message in complaint and recovery.endswith("works again")
    assert asked[0] == "/?key=s3cret" and "s3cret" not in caplog.text


def test_dead_trip_updates_cost_only_the_lateness_and_a_redirect_loses_the_key(tmp_path, caplog):
    (tmp_path / "k").write_text("s3cret")
    keys_sent = {}

    def answer(request):
        keys_sent[request.path] = request.headers["x-api-key"]
        return redirect(request, "/moved") if request.path == "/" else fresh()

    with serving(answer) as url:
        keys = f'positions = "{url}/"\ntrip_updates = "gone.pb"\napi_key_file = "k"\napi_key_header = "x-api-key"'
        with reader(tmp_path, keys) as own:
            assert eventually(lambda: poll(own) and caplog.messages and eventually(lambda: poll(own)))[0].late_s is None
            assert own.summary.startswith("ok, but trip_updates: cannot be read: No such file")
    assert keys_sent == {"/": "s3cret", "/moved": None}
    assert "feed.trip_updates: cannot be read: No such file" in caplog.text


def test_without_the_extra_run_says_how_to_get_it(tmp_path):
    (tmp_path / "c.toml").write_text(edited(*with_feed('positions = "p.pb"')))
    hidden = "import sys; sys.modules['google'] = None; from edge_ctrl.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", hidden, "run", tmp_path / "c.toml", "--node=Cross", f"--port={tmp_path}/none"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and 'pip install ".[gtfs]"' in done.stderr


class Agency(Roadside):
    """Its buses report to a feed, not to the cabinet."""

    vehicles = ()
    crossed = False

    def report_bus(self, at, at_s, name, approach, distance_m, *_):
        self.crossed = distance_m < 0
        south_m = -40 if self.crossed else distance_m
        self.vehicles = [bus(south_m, name=name, bearing=2, occupancy_percentage=90)]

    def answer(self, request):
        late = {"trip_update": {"trip": {"trip_id": "t"}, "delay": 120}}
        return feed(time.time(), *([late] if request.path.startswith("/trips") else self.vehicles))


def test_a_feed_earns_a_bus_its_priority_and_the_recording_replays(tmp_path):
    trip, unaided_s = unlucky_bus()
    site = corridor(*with_feed(""))
    agency, street, asked = Agency(site, FOUR_PM), Street(site, 1, FOUR_PM), []
    street.add(trip)
    (tmp_path / "k").write_text("s3cret")
    with serving(lambda request: asked.append(request.path) or agency.answer(request)) as url:
        keys = f'positions = "{url}/?key={{key}}"\ntrip_updates = "{url}/trips"\napi_key_file = "k"\npoll_s = 1'
        (tmp_path / "c.toml").write_text(edited(*with_feed(keys)))
        with Nodes(site, tmp_path / "c.toml", tmp_path, tmp_path) as nodes:
            served = Served(agency, street, nodes.ports, math.inf)
            nodes.wait_until_ready(served)
            eventually(lambda: "/trips" in asked)
            while not agency.crossed:
                served.advance()
                time.sleep(0.3 * bool(agency.vehicles))  # the feed keeps real time, so the street slows for it
            heard = len(asked) + 2
            eventually(lambda: served.advance() or time.sleep(0.3) or len(asked) >= heard)
            served.advance()
        assert agency.violations == [] and street.person_delay_h()["buses"] * 3600 < unaided_s / 3

        (path,) = tmp_path.glob("*.ecrec")
        steps = list(Recording(path).steps())
        (record,) = [item for step in steps for item in step.outputs if isinstance(item, BusRecord)]
        assert (record.bus, record.load_pax, record.late_s) == ("1402", 63, 120) and record.given != Given.NOTHING
        assert any(isinstance(item, BusReport) and item.distance_m < 0 for step in steps for item in step.inputs)
        assert "s3cret" not in repr(Recording(path).header) + nodes.log_file(0).read_text()
        asked.clear()
        assert cli_json("replay", path, "--hardware")["differences"] == 0 and asked == []


@pytest.mark.parametrize(("content", "verdict"), [(fresh, "ok"), (lambda: b"<html>", "fail")])
def test_doctor_tries_the_feed(tmp_path, content, verdict):
    (tmp_path / "c.toml").write_text(edited(*with_feed('positions = "p.pb"')))
    (tmp_path / "p.pb").write_bytes(content())
    flags = [f"--node={corridor(*with_feed('')).signals[0].name}", f"--port={tmp_path}/none", "--page=off"]
    checks = cli_json("doctor", tmp_path / "c.toml", *flags, "--seconds=30", status=1)["checks"]
    assert [one["verdict"] for one in checks if one["check"] == "bus feed"] == [verdict]
