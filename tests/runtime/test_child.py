import os
import signal
import time
from contextlib import closing

import pytest

from edge_ctrl.runtime.solver import Solver
from tests.gtfs.feeds import bus, feed
from tests.gtfs.test_feed_process import fresh, poll, reader
from tests.runtime.test_solver import ask, site
from tests.support import eventually

pytestmark = pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])


def test_the_solver_leaves_stopping_to_the_node(stop):
    with closing(Solver(site(5))) as solver:
        ask(solver)
        pid = solver.pid
        os.kill(pid, stop)
        assert ask(solver).solution
        assert solver.pid == pid


def test_the_feed_process_leaves_stopping_to_the_node(tmp_path, stop):
    (tmp_path / "p.pb").write_bytes(fresh())
    with reader(tmp_path, 'positions = "p.pb"') as own:
        eventually(lambda: poll(own))
        pid = own.pid
        os.kill(pid, stop)
        (tmp_path / "p.pb").write_bytes(feed(time.time(), bus(99, name="later", bearing=0)))
        eventually(lambda: any(report.bus == "later" for report in poll(own)))
        assert own.pid == pid
