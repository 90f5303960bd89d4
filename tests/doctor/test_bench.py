"""The bench procedure, on a simulated clock, against a sound emulated controller and against faulty ones."""

import json
import select
from contextlib import closing
from dataclasses import replace

import pytest

from edge_ctrl.cli.main import main
from edge_ctrl.doctor.bench.controller import BenchController
from edge_ctrl.doctor.bench.procedure import examine
from edge_ctrl.site.ntcip_link import ntcip_settings
from edge_ctrl.site.timing import cabinet_program, timings
from firmware_bridge.emulator.agent import Agent
from firmware_bridge.emulator.ntcip_cabinet import NtcipCabinet
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.snmp import Kind
from tests.bridge.ntcip_bench import lacking, need_ntcip
from tests.support import ACTUATED, SAN_PABLO, background, corridor

SITE = corridor(ACTUATED)
PLAIN = corridor()


class Emulated:
    """A link on which each request takes 40 ms."""

    def __init__(self, site=PLAIN):
        self.site = site
        self.cabinet = NtcipCabinet(cabinet_program(site, 0), site.signals[0].background[0].offset_s * 1000, 1)
        self.agent = Agent(self.cabinet, b"bench")
        self.writes = 0

    @property
    def now_ms(self):
        return self.cabinet.now_ms

    def wait(self, until_ms):
        self.cabinet.advance(max(until_ms, self.now_ms))

    def exchange(self, request):
        self.writes += request.kind is Kind.SET
        self.wait(self.now_ms + 40)
        return self.agent.answer(request)

    def ignore(self, column):
        write = self.cabinet.write
        self.cabinet.write = lambda values: write(
            {oid: 0 if column in (oid, oid[:-1]) else values[oid] for oid in values}
        )

    def examined(self, site=None, community=b"bench"):
        site = site or self.site
        settings = replace(ntcip_settings(site, site.signals[0], community), poll_ms=250)
        findings = list(examine(BenchController(self, settings), timings(site, 0)))
        assert all(bool(one.fix) == (one.verdict in ("warn", "fail")) for one in findings)
        return findings

    def troubles(self, **others):
        return {one.check: f"{one.detail}; {one.fix}" for one in self.examined(**others) if one.fix}


@pytest.mark.parametrize("site", [SITE, PLAIN], ids=["actuated", "pretimed"])
def test_a_sound_controller_passes_and_is_left_with_no_command(site):
    link = Emulated(site)
    findings = link.examined()
    assert [one for one in findings if one.verdict != "ok"] == []
    assert {"local zero", "hold", "force-off", "omit", "backup timer", "database"} <= {one.check for one in findings}
    assert not any(link.cabinet.controls.values()) and not link.cabinet.violations


@pytest.mark.parametrize(
    ("column", "check"),
    [
        (objects.HOLD, "hold"),
        (objects.FORCE_OFF, "force-off"),
        (objects.OMIT, "omit"),
        (objects.SYSTEM_PATTERN, "free"),
    ],
)
def test_a_command_that_is_ignored_fails_its_check(column, check):
    link = Emulated()
    link.ignore(column)
    assert {name.rpartition(": ")[2] for name in link.troubles()} == {check}


def test_a_walk_that_is_shorter_than_its_database_says_is_caught():
    link = Emulated(SITE)
    limits = link.cabinet.controller.program.limits
    limits[4] = replace(limits[4], walk_ms=3000)
    assert "phase 4's walk lasted" in link.troubles()["pattern 1: calls and minimums"]


def test_a_backup_timer_that_never_runs_out_is_caught_and_the_hold_is_cleared():
    link = Emulated()
    link.cabinet.backup_s = 0
    link.agent.mib[objects.BACKUP_S] = lambda: 5
    assert "outlast" in link.troubles()["backup timer"]
    assert not any(link.cabinet.controls.values())


def test_nothing_is_written_with_no_backup_time_or_beside_another_master():
    link = Emulated()
    link.cabinet.backup_s = 0
    link.cabinet.write({(*objects.CALL, 1): 1})
    other = corridor(SAN_PABLO, "min_green_s = 7", "min_green_s = 6")
    troubles = link.troubles(site=other)
    assert troubles.keys() == {"pattern 1: timing", "backup time", "other masters"} and link.writes == 0
    assert "min_green_s = 7" in troubles["pattern 1: timing"]
    assert "community" in Emulated().troubles(community=b"wrong")["port"]


def test_it_finds_the_sync_point_of_a_controller_that_does_not_say():
    link = lacking(Emulated(), objects.SYNC_POINT, objects.UNIT_SYNC_POINT)
    link.cabinet.sync_point = objects.SyncPoint.FIRST_YELLOW
    assert 'sync_point to "first_yellow"' in link.troubles()["local zero"]


def test_the_command_on_a_real_socket(tmp_path, capsys):
    need_ntcip()
    from edge_ctrl.desk.sim.ntcip_ports import ANY_LOOPBACK, AgentPort

    (tmp_path / "c.community").write_text("bench\n")
    cabinet = Emulated().cabinet
    cabinet.backup_s = 60
    words = ["bench", str(SAN_PABLO), f"--node={PLAIN.signals[0].name}", f"--community={tmp_path}/c.community"]
    with closing(AgentPort(b"bench", ANY_LOOPBACK)) as port:
        port.attach(cabinet)
        with background(lambda: port.receive(select.select(port.descriptors(), [], [], 0.02)[0])):
            assert main([*words, f"--port={port.url}", "--json"]) == 1
    verdicts = {one["check"]: one["verdict"] for one in json.loads(capsys.readouterr().out)["checks"]}
    assert (verdicts["pattern 1: timing"], verdicts["backup time"], verdicts["commands"]) == ("ok", "fail", "skipped")
    assert main([*words, "--port=/dev/null"]) == 2 and "conform" in capsys.readouterr().err
