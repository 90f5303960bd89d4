import select
import time
from contextlib import closing

import pytest

from edge_ctrl.sim.ports import Listener, Terminal
from firmware_bridge.driver import SerialDriver
from firmware_bridge.messages import Ack, Identify
from tests.support import eventually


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
        driver.poll(0, [])
        for _ in range(300):
            driver.send([Identify()] * 100)
        assert round_trip(driver, port) == Ack(5)
