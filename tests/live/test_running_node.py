import contextlib
import importlib.util
import json
import shutil
import socket
import subprocess
from dataclasses import fields

import pytest

from edge_ctrl.desk.sim.processes import stop
from edge_ctrl.live import snapshot
from edge_ctrl.live.client import fetch
from edge_ctrl.live.metrics import format_metrics
from edge_ctrl.live.server import MAX_CLIENTS
from edge_ctrl.recording.reader import Recording
from edge_ctrl.recording.snapshot import thaw
from edge_ctrl.runtime.keys import fingerprint, read_keys
from edge_ctrl.site.address import format_address
from tests.bench import FORMULA, MARKUP, SCRIPT, bench, hostile_text
from tests.browser import fits_every_screen, opened
from tests.support import ROOT, background, cli, cli_json, edited, free_tcp_address, need


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with bench(tmp_path_factory.mktemp("bench")) as one:
        one.run(200)
        yield one


def coordinated(now):
    return now.reason == "negotiated"


def ask(address, request):
    with socket.create_connection(address, 10) as connection:
        connection.sendall(request)
        return connection.makefile("rb").read()


def test_status_as_text_and_json(running):
    # A snapshot is up to a second old, which is minutes of this accelerated traffic.
    running.until(0, lambda now: sum(one.pulses for one in now.detectors) > 100)
    running.until(0, lambda now: coordinated(now) and now.cycles["coordinated"])
    page = f"--page={format_address(running.pages[0])}"
    with background(lambda: running.run(1)):
        text, now = cli("status", page).stdout, cli_json("status", page)
    assert text.startswith(f"{SCRIPT}: coordinated") and f"Neighbour {FORMULA}: heard" in text and MARKUP in text
    assert (now["node"], now["mode"], len(now["phases"])) == (SCRIPT, "coordinated", 8)
    assert sum(one["pulses"] for one in now["detectors"]) > 100 and now["neighbours"][0]["heard_ago_s"] < 5
    assert "answers" in cli("status", page, f"--node={FORMULA}", status=1).stderr


def test_status_finds_the_files_running_node_unasked(running, tmp_path):
    dead, live = format_address(free_tcp_address()), format_address(running.pages[0])
    pages = {"Ashby": "off", "Heinz": dead, "Grayson": live, "Dwight": "off"}
    text = edited()
    for name, page in pages.items():
        text = text.replace(f'\nname = "{name}"', f'\nname = "{name}"\npage = "{page}"')
    (tmp_path / "c.toml").write_text(text)
    assert cli_json("status", tmp_path / "c.toml")["node"] == SCRIPT
    (tmp_path / "c.toml").write_text(text.replace(live, "off"))
    assert f"no node answers at {dead}" in cli("status", tmp_path / "c.toml", status=1).stderr


def test_status_with_no_node_says_what_to_do():
    assert "systemctl status" in cli("status", f"--page={format_address(free_tcp_address())}", status=1).stderr
    assert "not an IP address" in cli("status", "--page=cabinet", status=2).stderr


def test_prometheus_reads_the_metrics_and_names_stay_text(running):
    need(importlib.util.find_spec("prometheus_client"), "prometheus-client")
    from prometheus_client.parser import text_string_to_metric_families

    running.until(0, coordinated)
    text = ask(running.pages[0], b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n").partition(b"\r\n\r\n")[2]
    samples = [one for family in text_string_to_metric_families(text.decode()) for one in family.samples]
    assert {one.labels["node"] for one in samples} == {SCRIPT}
    assert [one.labels["mode"] for one in samples if one.name == "edge_ctrl_mode" and one.value] == ["coordinated"]
    labels = {value for one in samples for value in one.labels.values()}
    assert {FORMULA, MARKUP} <= labels


def test_every_field_and_metric_is_documented(running):
    page = (ROOT / "docs/status.md").read_text()
    kinds = [kind for name, kind in vars(snapshot).items() if name.endswith("Now") or name == "Snapshot"]
    metrics = [line.split()[2] for line in format_metrics(fetch(running.pages[0])).split("\n") if "# TYPE" in line]
    names = [field.name for kind in kinds for field in fields(kind)] + [m.removeprefix("edge_ctrl_") for m in metrics]
    assert [name for name in names if f"`{name}`" not in page] == []


@pytest.mark.parametrize(
    ("request_bytes", "status"),
    [
        (b"POST /status.json HTTP/1.1\r\n\r\n", b"405"),
        (b"GET /../server.py HTTP/1.1\r\n\r\n", b"404"),
        (b"GET / HTTP/1.1\r\nHost: elsewhere.example\r\n\r\n", b"421"),
        (b"GET /?a=1 HTTP/1.1\r\nHost: [::1]:80\r\n\r\n", b"200"),
        (b"\xff\x00\n\n", b"400"),
        (b"GET /" + b"a" * 9000, b"431"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_the_page_is_read_only_and_local(running, request_bytes, status):
    assert ask(running.pages[0], request_bytes).split()[1] == status


def test_slow_clients_stall_neither_control_nor_a_prompt_client(running):
    before = running.until(0, coordinated)
    with contextlib.ExitStack() as stack:
        for number in range(2 * MAX_CLIENTS):
            client = stack.enter_context(socket.create_connection(running.pages[0], 10))
            client.sendall(b"GET / HTTP/1.1\r\n" + b"\r\n" * (number % 2))  # half never finish, and none reads
            running.run(2)
            assert running.served.roadside.cabinets[0].operation == "commanded"
        assert running.until(0, lambda now: now.solves > before.solves).failed_solves == before.failed_solves


def test_doctor_asks_the_running_node(running):
    running.until(0, lambda now: coordinated(now) and now.uptime_s > 5)
    flags = [f"--page={format_address(running.pages[0])}", f"--key={running.key_file(0)}", *running.addresses]
    with background(lambda: running.run(1)):
        done = cli("doctor", running.folder / "c.toml", f"--node={SCRIPT}", "--port=/dev/null", *flags, "--json")
        (edited := running.folder / "edited.toml").write_text(
            hostile_text().replace('"active"', '"active"\nbaud = 9600')
        )
        stale = cli("doctor", edited, f"--node={SCRIPT}", "--port=/dev/null", *flags, status=1)
    assert "local settings" in stale.stdout and f"answers on {running.nodes.ports[0].url}" in stale.stdout
    checks = {one["check"]: one["verdict"] for one in json.loads(done.stdout)["checks"]}
    assert "through the running node" in done.stderr
    assert checks["port"] == checks["timing"] == checks["key"] == checks[f"neighbour {FORMULA}"] == "ok"


def test_the_key_changes_one_node_at_a_time_with_no_outage(tmp_path):
    with bench(tmp_path) as one:
        for at in (0, 1):
            one.until(at, coordinated)
        shutil.copy(one.key_file(0), master := tmp_path / "master.key")
        old = read_keys(master)
        for step in ("add", "switch", "retire"):
            with background(lambda: one.run(1)):
                prints = tuple(cli_json("keygen", master, "--rotate", step)["keys"])
            for at in (0, 1):
                shutil.copy(master, one.key_file(at))
                one.until(at, lambda now, prints=prints: now.keys == prints)
                one.run(20)
        one.key_file(0).write_text("half a k")
        one.until(0, lambda _: "the keys in use stay" in one.nodes.log_file(0).read_text())
        for at in (0, 1):
            now = one.until(at, coordinated)
            assert now.dropped_datagrams == {} and len(now.keys) == 1 and fingerprint(old[0]) not in now.keys
            assert "alone" not in one.nodes.log_file(at).read_text().partition("coordinated")[2]


def test_what_was_learnt_survives_a_restart(tmp_path):
    with bench(tmp_path) as one:
        one.run(400)
        assert stop(one.nodes.processes[1]) == 0
        one.nodes.start(1)
        one.nodes.wait_until_ready(one.served)
        one.until(1, coordinated)
    first, second = (recording for recording in map(Recording, sorted(tmp_path.glob("1-1-*.ecrec"))))
    learnt = thaw(second.header.state, one.site, FORMULA, same_file=True).traffic
    busiest = max(one.site.signals[1].lane_groups, key=lambda group: group.flow_vph)
    assert not first.header.state and learnt.cycles >= 4
    assert learnt.groups[busiest.name].history_vps != busiest.flow_vph / 3600
    assert cli_json("replay", second.path)["differences"] == 0


def test_the_page_in_a_browser(tmp_path):
    with bench(tmp_path) as one:
        one.run(100)
        one.until(0, lambda now: coordinated(now) and now.buses)
        one.served._speed = 1
        with contextlib.ExitStack() as stack:
            with background(lambda: one.run(1)):
                page = stack.enter_context(opened(f"http://{format_address(one.pages[0])}/"))
                page.wait_for_selector("#mode.coordinated")
                assert page.inner_text("h1") == SCRIPT and page.title().startswith(SCRIPT)
                assert FORMULA in page.inner_text("#neighbours") and MARKUP in page.inner_text("#queues")
                assert page.locator("main img, main script").count() == 0 and page.locator("#phases tr").count() == 9
                assert page.locator("#phases .green, #phases .yellow, #phases .red").count() == 8
                fits_every_screen(page, "live")
            page.wait_for_selector("#mode.released")  # the cabinet has stopped
            one.nodes.processes[0].terminate()
            page.wait_for_selector("#lost", state="visible")
            with contextlib.suppress(subprocess.TimeoutExpired):
                one.nodes.processes[0].wait(10)
