"""Against Net-SNMP, on loopback: its agent for our driver, and its tools for our emulator.

Objects are spelt out here from the standard, so that a slip in `objects.py` cannot cancel itself out.
"""

import os
import select
import shutil
import subprocess
import time
from contextlib import closing, contextmanager
from functools import partial

import pytest

from edge_ctrl.desk.sim.processes import free_loopback_addresses
from edge_ctrl.site.address import parse_address
from firmware_bridge import messages as wire
from firmware_bridge.emulator.agent import Agent
from firmware_bridge.emulator.ntcip_cabinet import NtcipCabinet
from firmware_bridge.ntcip.session import Settings
from firmware_bridge.ntcip.transport import Udp
from firmware_bridge.rings import PhaseLimits
from tests.bridge.ntcip_bench import EIGHT, need_ntcip
from tests.support import background, eventually, need

ASC = ".1.3.6.1.4.1.1206.4.2.1"
GREENS, HOLD, FORCE_OFF, CALL, PATTERN = (
    f"{ASC}.{tail}" for tail in ["1.4.1.4.1", "1.5.1.4.1", "1.5.1.5.1", "1.5.1.6.1", "4.14.0"]
)


def program_path(name):
    need_ntcip()
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    need(path, f"{name}, from the Debian packages snmp and snmpd")
    return path


def quarantined(folder):
    """Net-SNMP is to read and write nothing outside the test's folder."""
    return {**os.environ, "MIBS": "", "SNMPCONFPATH": str(folder), "SNMP_PERSISTENT_DIR": str(folder / "state")}


def tool(folder, address, version, name, *words, community="secret", timeout_s=5):
    command = [program_path(name), f"-v{version}", "-c", community, "-On", f"-t{timeout_s}", "-r0", address, *words]
    done = subprocess.run(command, capture_output=True, text=True, env=quarantined(folder), timeout=60)
    return (done.stdout if done.returncode == 0 else done.stdout + done.stderr).strip()


def database():
    """An old controller with phases 2 and 6, then 4, and none of the objects that came later."""
    values = {"1.1.0": 8, "3.3.0": 10, "3.6.0": 2, "6.1.0": 1, "6.2.1.16.1": 2, "4.10.0": 3, "4.14.0": 0}
    values |= {"4.7.1.2.3": 60, "4.7.1.4.3": 7, "4.7.1.5.3": 1, "2.4.1.2.2": 0b100, "2.4.1.3.2": 0b1000}
    values |= {f"1.4.1.{column}.1": 0 for column in (3, 6, 7, 9)} | {"1.4.1.4.1": 0b100010}
    values |= {f"1.5.1.{column}.1": 0 for column in range(2, 8)}
    for phase, ring, split_s in ((2, 1, 40), (4, 1, 20), (6, 2, 40)):
        row = {2: 0, 3: 0, 4: 1, 8: 35, 9: 15, 21: 1, 22: ring}
        values |= {f"1.2.1.{column}.{phase}": value for column, value in row.items()} | {f"4.9.1.3.7.{phase}": split_s}
    lines = [f"override -rw {ASC}.{tail} integer {value}" for tail, value in values.items()]
    lines += [f"override {ASC}.1.2.1.23.{phase} octet_str 0x0{other}" for phase, other in ((2, 6), (6, 2))]
    return [*lines, "override .1.3.6.1.4.1.1206.4.2.6.3.1.0 counter 1767283200"]


@contextmanager
def snmpd(folder, address):
    lines = ["rwcommunity secret 127.0.0.1", "rocommunity watcher 127.0.0.1", *database()]
    (folder / "agent.conf").write_text("\n".join(lines) + "\n")
    modules = "override,vacm_conf,system_mib"  # and so no SMUX or AgentX listener
    command = [program_path("snmpd"), "-f", "-C", "-c", folder / "agent.conf", "-I", modules, "-Lf", folder / "log"]
    with subprocess.Popen([*command, f"udp:{address}"], env=quarantined(folder)) as agent:
        try:
            eventually(lambda: "INTEGER" in tool(folder, address, "1", "snmpget", PATTERN, timeout_s=0.2))
            yield
        finally:
            agent.kill()


def driver_for(address, version, community=b"secret"):
    need_ntcip()
    from firmware_bridge.ntcip.driver import NtcipDriver

    settings = Settings(community, version, (11, 12), timeout_ms=1000)
    return NtcipDriver(address, partial(Udp, parse_address(address)), settings)


def hear(driver, kind, wanted=lambda message: True):
    def probe():
        readable = select.select(driver.descriptors(), [], [], 0.01)[0]
        return next((m for m in driver.poll(time.monotonic(), readable) if isinstance(m, kind) and wanted(m)), None)

    return eventually(probe)


def command(driver, main_s):
    """Has phases 2 and 6 end that long from now."""
    status = hear(driver, wire.Status)
    end_s = (status.at_ms - status.cycle_start_ms) // 1000 + main_s
    driver.send([wire.Plan(1, status.boot, status.cycle, 3, {2: end_s, 6: end_s, 4: end_s + 20}, 10_000)])
    hear(driver, wire.Ack)


@pytest.mark.parametrize("version", ["1", "2c"])
def test_the_driver_reads_and_commands_snmpd(tmp_path, version, caplog):
    [address] = free_loopback_addresses(1)
    ask = partial(tool, tmp_path, address, version)
    with snmpd(tmp_path, address):
        before = ask("snmpwalk", ASC)
        with closing(driver_for(address, version)) as driver:
            hello = hear(driver, wire.Hello)
            assert hello.rings == (((2,), (4,)), ((6,), ()))
            assert hello.phases[1] == PhaseLimits(4, 1000, 3500, 1500, may_skip=True)
            status = hear(driver, wire.Status)
            assert (status.pattern, status.green, status.ends_s) == (3, (2, 6), {2: 40, 6: 40, 4: 60})
            assert (status.occupied, status.alarms, status.bar, status.day_ms // 60_000) == (
                (11,),
                (12,),
                None,
                16 * 60,
            )
            command(driver, 30)
            hear(driver, wire.Status, lambda status: status.operation == "commanded")
            assert ask("snmpget", "-Oqv", HOLD, FORCE_OFF, CALL, PATTERN).split() == ["42", "0", "8", "254"]
            command(driver, 7)
            eventually(
                lambda: hear(driver, wire.Status) and ask("snmpget", "-Oqv", HOLD, FORCE_OFF).split() == ["8", "34"]
            )
        assert ask("snmpwalk", ASC) == before
    assert caplog.text.count("give ntcip.sync_point") == 1


def test_snmpd_as_read_only_with_another_master_and_restarted(tmp_path):
    [address] = free_loopback_addresses(1)
    with closing(driver_for(address, "2c", b"watcher")) as driver:
        with snmpd(tmp_path, address):
            tool(tmp_path, address, "2c", "snmpset", CALL, "i", "8")
            assert hear(driver, wire.Status).bar == "other_master"
            tool(tmp_path, address, "2c", "snmpset", CALL, "i", "0")
            boot = hear(driver, wire.Status, lambda status: status.bar is None).boot
            command(driver, 30)
            assert "no_access" in hear(driver, wire.Status, lambda status: status.bar).bar_detail
        with snmpd(tmp_path, address):
            assert hear(driver, wire.Hello).boot != boot


@pytest.mark.parametrize("version", ["1", "2c"])
def test_the_snmp_tools_read_and_command_the_emulator(tmp_path, version):
    need_ntcip()
    from edge_ctrl.desk.sim.ntcip_ports import ANY_LOOPBACK, AgentPort

    cabinet = NtcipCabinet(EIGHT, 0)
    cabinet.advance(20_000)
    with closing(AgentPort(b"secret", ANY_LOOPBACK)) as port:
        port.attach(cabinet)
        ask = partial(tool, tmp_path, port.url.removeprefix("ntcip://"), version)
        with background(lambda: port.receive(select.select(port.descriptors(), [], [], 0.02)[0])):
            read = ask("snmpget", "-Oqvt", GREENS, f"{ASC}.1.2.1.8.2", f"{ASC}.4.12.0", ".1.3.6.1.2.1.1.3.0")
            assert read.split() == ["34", "43", "82", "2000"]
            walked = ask("snmpwalk", ".1.3").splitlines()
            assert len([line for line in walked if " = " in line and "No more" not in line]) == len(
                Agent(cabinet, b"").mib
            )
            assert f"{ASC}.7.3.1.3.2.1 = Hex-STRING: 02 01 03 04" in map(str.strip, walked)
            assert version == "1" or ask("snmpbulkwalk", "-Cr100", ".1.3").splitlines() == walked
            assert ("noSuchName" if version == "1" else "No Such Object") in ask("snmpget", f"{ASC}.1.2.1.8.9")
            assert ("noSuchName" if version == "1" else "notWritable") in ask("snmpset", f"{ASC}.1.2.1.8.2", "i", "1")
            assert ("badValue" if version == "1" else "wrongValue") in ask(
                "snmpset", FORCE_OFF, "i", "34", HOLD, "i", "256"
            )
            assert "tooBig" in ask("snmpget", *[GREENS] * 60)
            assert "Timeout" in ask("snmpset", FORCE_OFF, "i", "34", community="public", timeout_s=0.2)
            cabinet.advance(33_000)
            assert cabinet.lamps.green == (2, 6)
            ask("snmpset", FORCE_OFF, "i", "34", PATTERN, "i", "254")
            assert ask("snmpget", "-Oqv", GREENS, f"{ASC}.1.4.1.3.1", FORCE_OFF).split() == ["0", "34", "0"]
