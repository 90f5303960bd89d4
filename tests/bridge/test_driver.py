import os
import select
import socket
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from functools import partial

import pytest
import serial

from edge_ctrl.desk.sim.ports import Listener, Terminal
from firmware_bridge.driver import SerialDriver
from firmware_bridge.messages import Ack, Identify
from firmware_bridge.ntcip import pmpp
from firmware_bridge.ntcip.session import Settings
from firmware_bridge.ntcip.transport import PmppPort, Udp
from tests.bridge.ntcip_bench import need_ntcip
from tests.support import eventually


def turn(driver):
    """One turn of the control loop."""
    messages = driver.poll(time.monotonic(), select.select(driver.descriptors(), [], [], 0)[0])
    driver.send([Identify()])
    return messages


def round_trip(driver, port):
    def once():
        heard = port.receive(select.select(port.descriptors(), [], [], 0)[0])
        port.send([Ack(5)] if Identify() in heard else [])
        driver.send([Identify()])
        return driver.poll(time.monotonic(), select.select(driver.descriptors(), [], [], 0)[0])

    return eventually(once)[0]


@pytest.mark.parametrize("make", [Terminal, lambda: Listener(("127.0.0.1", 0))])
def test_talks_over_a_terminal_or_a_socket(make):
    with closing(make()) as port, closing(SerialDriver(port.url, 115_200)) as driver:
        assert round_trip(driver, port) == Ack(5)


def test_reopens_a_device_that_was_unplugged(tmp_path):
    device = tmp_path / "cabinet"
    with closing(SerialDriver(str(device), 115_200)) as driver:
        assert driver.poll(time.monotonic(), []) == []
        for _ in range(2):
            with closing(Terminal()) as port:
                device.unlink(missing_ok=True)
                device.symlink_to(port.url)
                assert round_trip(driver, port) == Ack(5)


def test_a_cabinet_that_never_reads_does_not_block_the_node():
    with closing(Terminal()) as port, closing(SerialDriver(port.url, 115_200)) as driver:
        eventually(lambda: turn(driver) or driver.descriptors())
        for _ in range(300):
            driver.send([Identify()] * 100)
        assert round_trip(driver, port) == Ack(5)


class Stall:
    """Holds up a call, as the kernel or a resolver would. A pseudo-terminal never does so by itself."""

    def __init__(self, monkeypatch, owner, name):
        self.calls = 0
        self.over = threading.Event()
        real = getattr(owner, name)

        def held(*arguments, **options):
            self.calls += 1
            if not self.over.wait(5):
                self.over.set()
            return real(*arguments, **options)

        monkeypatch.setattr(owner, name, held)

    def outlasts(self, driver):
        """True if the loop goes on turning while the call is held, and the call is not made again."""
        eventually(lambda: turn(driver) or self.calls)
        for _ in range(20):
            turn(driver)
        return self.calls == 1 and not self.over.is_set()


def ntcip_driver(connect):
    need_ntcip()
    from firmware_bridge.ntcip.driver import NtcipDriver

    return NtcipDriver("test", connect, Settings(b"test", "1", (1,)))


def bridge_on(device):
    return SerialDriver(device, 115_200)


def pmpp_on(device):
    return ntcip_driver(partial(PmppPort, device, 115_200, 1))


def has_input(source):
    return bool(select.select([source], [], [], 0)[0])


@contextmanager
def silent_server():
    """With its backlog full it drops new connections without a word, as a bridge that has lost power does."""
    with ExitStack() as stack:
        server = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=0))
        stack.enter_context(socket.create_connection(server.getsockname()))
        yield server


def test_a_silent_address_holds_nothing_up_and_is_reached_once_it_answers(caplog):
    with silent_server() as server, closing(bridge_on(f"socket://127.0.0.1:{server.getsockname()[1]}")) as driver:
        turn(driver)
        assert not driver.descriptors() and not caplog.messages  # the attempt has neither worked nor failed yet
        server.accept()[0].close()
        eventually(lambda: turn(driver) or driver.descriptors())


def test_a_silent_address_is_reported(caplog):
    with silent_server() as server, closing(bridge_on(f"socket://127.0.0.1:{server.getsockname()[1]}")) as driver:
        eventually(lambda: turn(driver) or "timed out" in caplog.text)


def test_a_dropped_connection_is_closed_without_a_sleep(monkeypatch):
    with closing(Listener(("127.0.0.1", 0))) as port, closing(bridge_on(port.url)) as driver:
        round_trip(driver, port)
        port.close()
        select.select(driver.descriptors(), [], [], 5)
        monkeypatch.setattr(time, "sleep", lambda _: pytest.fail("the driver slept"))
        turn(driver)
        assert not driver.descriptors()


def test_a_slow_name_look_up_holds_nothing_up(monkeypatch):
    with closing(Listener(("127.0.0.1", 0))) as port, closing(bridge_on(port.url)) as driver:
        stall = Stall(monkeypatch, socket, "getaddrinfo")
        assert stall.outlasts(driver)
        stall.over.set()
        assert round_trip(driver, port) == Ack(5)


@pytest.mark.parametrize("make", [bridge_on, pmpp_on])
def test_a_device_that_is_slow_to_open_holds_nothing_up(make, monkeypatch):
    with closing(Terminal()) as port, closing(make(port.url)) as driver:
        stall = Stall(monkeypatch, serial.Serial, "open")
        assert stall.outlasts(driver)
        stall.over.set()
        eventually(lambda: turn(driver) or has_input(port.line))


@pytest.mark.parametrize("make", [bridge_on, pmpp_on])
def test_a_failed_device_that_is_slow_to_close_holds_nothing_up(make, monkeypatch, tmp_path):
    device = tmp_path / "cabinet"
    with closing(Terminal()) as second, closing(make(str(device))) as driver:
        with closing(Terminal()) as first:
            device.symlink_to(first.url)
            eventually(lambda: turn(driver) or driver.descriptors())
            stall = Stall(monkeypatch, serial.Serial, "close")
        device.unlink()
        device.symlink_to(second.url)
        assert stall.outlasts(driver)
        stall.over.set()
        eventually(lambda: turn(driver) or has_input(second.line))


@pytest.mark.parametrize("make", [bridge_on, pmpp_on])
def test_output_that_never_drains_does_not_hold_up_the_exit(make, monkeypatch):
    with closing(Terminal()) as port:
        driver = make(port.url)
        eventually(lambda: turn(driver) or driver.descriptors())
        stall = Stall(monkeypatch, serial.Serial, "close")
        driver.close()
        assert not stall.over.is_set()
        stall.over.set()


def test_a_port_that_opens_after_its_driver_has_closed_is_let_go(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as server:
        driver = bridge_on(f"socket://127.0.0.1:{server.getsockname()[1]}")
        stall = Stall(monkeypatch, socket, "getaddrinfo")
        assert stall.outlasts(driver)
        driver.close()
        stall.over.set()
        with server.accept()[0] as client:
            client.settimeout(10)
            assert client.recv(100) == b""


def test_only_the_current_ntcip_request_goes_out_when_the_transport_opens(monkeypatch):
    with socket.socket(type=socket.SOCK_DGRAM) as agent:
        agent.bind(("127.0.0.1", 0))
        with closing(ntcip_driver(partial(Udp, agent.getsockname()))) as driver:
            stall = Stall(monkeypatch, Udp, "__init__")
            for now_ms in range(0, 3000, 100):
                driver.poll_at(now_ms, [])
            stall.over.set()
            eventually(lambda: driver.poll_at(2900, []) or has_input(agent))
            agent.recv(4096)
            assert not has_input(agent)


def test_a_controller_that_never_reads_does_not_block_the_node():
    with closing(Terminal()) as port, closing(PmppPort(port.url, 115_200, 1)) as transport:
        for _ in range(1000):
            transport.send(bytes(500))
        assert pmpp.Deframer(1).feed(os.read(port.line.descriptor, 4096))[0] == bytes(500)
