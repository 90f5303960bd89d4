"""The reference firmware, on a real MicroPython with a Pico's heap."""

import math
import random
import signal
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import msgpack
import pytest

from edge_ctrl.desk.firmware import WEEKDAYS
from edge_ctrl.desk.sim.processes import Nodes
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.site.part import part_of
from edge_ctrl.site.write import format_corridor
from firmware_bridge import framing
from firmware_bridge.messages import Ack, Heartbeat, Identify, Plan, Refusal, Status, Windows
from hil_tests.pico.rig import OFF, PASS_MS, PicoCabinet, flash_board
from tests.support import ACTUATED, FOUR_PM, SAN_PABLO, background, cli_json, corridor

ON_MAXIMUM = ('recall = "minimum"', 'recall = "maximum", max_out_s = 90')
BY_HAND = "answers detectors and buttons under windows"


class Bench:
    """The first signal of a file, alone."""

    def __init__(self, folder, stack, path=ACTUATED, changes=(), day_s=FOUR_PM - 7200, demand=0.0, days=WEEKDAYS):
        site = corridor(path, *changes)
        site = part_of(site, [site.signals[0].name])
        self.site = replace(site, signals=(replace(site.signals[0], mode="active"),), bus_routes=())
        self.folder = folder
        self.stack = stack
        flash_board(folder / "board", self.site, days)
        channels = self.site.signals[0].channels

        def make(at, program, day_ms, boot):
            return stack.enter_context(closing(PicoCabinet(folder / "board", channels, program, day_ms)))

        self.roadside = Roadside(self.site, day_s, make)
        self.cabinet = self.roadside.cabinets[0]
        self.controller = self.cabinet.controller
        self.port = self.cabinet.port
        self.served = Served(self.roadside, Street(self.site, 1, day_s, demand), {0: self.port}, math.inf)
        self.run(2)

    def run(self, seconds):
        for _ in range(seconds):
            self.served.advance()

    def start_node(self):
        file = self.folder / "c.toml"
        file.write_text(format_corridor(self.site))
        self.nodes = self.stack.enter_context(
            Nodes(self.site, file, self.folder, self.folder, lambda *_: (self.port, []))
        )
        self.nodes.wait_until_ready(self.served)

    def until_commanded(self):
        for _ in range(300):
            self.run(1)
            if self.cabinet.outputs != OFF:
                return
        pytest.fail(f"the node never took control: {self.port.status}")

    def seconds_to_drop(self):
        for second in range(60):
            if self.cabinet.outputs == OFF:
                return second
            self.run(1)
        pytest.fail("the outputs stayed on")

    def ask(self, data):
        """The firmware's answers."""
        self.port.send([])
        self.port.said.clear()
        self.port.write(data)
        self.port.send([])
        return [message for message in self.port.said if not isinstance(message, Status)]

    def command(self, seconds=1, number=1):
        """Holds the main street for 70 s of each cycle, and calls the side street. Returns the last answer."""
        ends_s = {1: 12, 2: 70, 3: 83, 4: 110, 5: 12, 6: 70, 7: 83, 8: 110}
        for _ in range(seconds):
            status = self.port.status
            plan = Plan(number, status.boot, status.cycle, 1, ends_s, 8000, Windows({2: 70, 6: 70}, (2, 6, 4)))
            [answer] = self.ask(framing.encode(plan))
            self.run(1)
        return answer


@pytest.fixture
def bench(tmp_path):
    made = []
    with ExitStack() as stack:
        yield lambda **options: made.append(Bench(tmp_path, stack, **options)) or made[-1]
        assert made[-1].roadside.violations == []


@pytest.mark.parametrize(
    ("options", "untested"),
    [
        ({"changes": ON_MAXIMUM}, set()),
        (
            {"day_s": FOUR_PM + 3600},
            {
                "forces a green off at its latest end",
                "starts a cycle when a ring returns",
                "returns to a no_return phase only across the barrier",
            },
        ),
    ],
    ids=["leading turns", "lagging turns"],
)
def test_it_conforms(bench, options, untested):
    bench = bench(**options)
    served = bench.served
    with background(lambda: served.advance() if served.live else served.gather(0.05)):
        result = cli_json("conform", "--port", bench.port.url, "--sampling-ms", PASS_MS)
    assert result["untested"].keys() == {BY_HAND, *untested} and result["checks"] == 22 - len(untested)
    assert bench.cabinet.starts == 1


def test_a_node_drives_the_controller_for_an_hour_through_noise_and_a_change_of_sequence(bench):
    bench = bench(day_s=FOUR_PM, demand=1.0)
    bench.port.noise = 0.0002
    bench.start_node()
    chance = random.Random(1)
    commanded_s = 0
    waited_s = dict.fromkeys(range(1, 9), 0)
    for _ in range(3600):
        if chance.random() < 0.02:
            bench.cabinet.press_button(chance.choice([2, 4, 6, 8]))
        bench.run(1)
        if bench.port.status.operation == "commanded":
            commanded_s += 1
        elif not bench.port.status.bar:
            time.sleep(0.1)  # the node asks again for a lost hello by the real clock, which this hour outruns
        waiting = bench.controller.calls | bench.controller.ped_calls
        waited_s = {phase: seconds + 1 if phase in waiting else 0 for phase, seconds in waited_s.items()}
        assert max(waited_s.values()) <= bench.site.profile.max_wait_s
    assert commanded_s > 3100  # it lets go for five minutes around the change of sequence
    assert bench.port.hits > 200 and bench.port.bad_frames == 0 and bench.cabinet.starts == 1
    assert bench.port.status.pattern == 2


@pytest.mark.parametrize(("phase", "press_s", "answered"), [(2, 40, True), (6, 40, True), (2, 50, False)])
def test_a_button_is_answered_in_a_held_green_if_there_is_room(bench, phase, press_s, answered):
    bench = bench()
    while bench.port.status.at_ms - bench.port.status.cycle_start_ms < 1000 * press_s:
        bench.command()
    bench.cabinet.press_button(phase)
    bench.command(2)
    assert bench.controller.lamps.green == (2, 6)
    assert bench.controller.lamps.walk == ((phase,) if answered else ())


def test_a_node_drives_a_pretimed_controller_with_exact_ends(bench):
    bench = bench(path=SAN_PABLO, demand=1.0)
    bench.start_node()
    bench.until_commanded()
    bench.run(80)
    bench.port.said.clear()
    bench.run(400)
    statuses = [message for message in bench.port.said if isinstance(message, Status)]
    assert {status.operation for status in statuses} == {"commanded"} and len({one.cycle for one in statuses}) > 3


def test_every_output_drops_within_10_s_of_a_kill_or_a_hang(bench):
    bench = bench(demand=1.0)
    bench.start_node()
    chance = random.Random(2)
    for fault in ["node killed", "node hung"] * 2 + ["firmware killed", "firmware hung"] * 4:
        bench.until_commanded()
        bench.run(chance.randrange(60))
        bench.until_commanded()
        bench.cabinet.advance(bench.cabinet.now_ms + chance.randrange(1000))
        node = bench.nodes.processes[0]
        if fault.startswith("node"):
            node.send_signal(signal.SIGKILL if fault == "node killed" else signal.SIGSTOP)
            bench.served.live.clear()
        elif fault == "firmware killed":
            bench.cabinet.kill()
        else:
            bench.cabinet.hang()
        assert bench.seconds_to_drop() <= 10, fault
        if fault == "node killed":
            node.wait()
            bench.nodes.start(0)
        elif fault == "node hung":
            node.send_signal(signal.SIGCONT)
        bench.nodes.wait_until_ready(bench.served)
    bench.until_commanded()
    assert bench.cabinet.starts == 9


def test_a_hang_drops_the_outputs_with_no_watchdog_and_a_reset_does_not_bring_them_back(bench):
    bench = bench()
    bench.command()
    bench.cabinet.has_watchdog = False
    bench.cabinet.hang()
    assert 0 < bench.seconds_to_drop() <= 2
    bench.cabinet.has_watchdog = True
    seen = set()
    obey = bench.controller.obey
    bench.controller.obey = lambda controls, free: seen.add(free) or obey(controls, free=free)
    bench.run(10)
    assert bench.cabinet.starts == 2 and True not in seen


def test_a_lease_and_the_clock_run_true_across_the_wrap_of_the_tick_counter(bench):
    bench = bench()
    bench.run(15 - bench.port.status.at_ms // 1000)
    before = bench.port.status
    assert before.at_ms < 20_000 and bench.command() == Ack(1)
    assert bench.seconds_to_drop() in (7, 8)
    assert 8000 <= bench.port.status.at_ms - before.at_ms <= 9100


def test_no_frame_exhausts_its_heap(bench):
    bench = bench()
    chance = random.Random(1)
    extras = [[{}] * 4000, [[]] * 4000, "~" * 4000, {str(key): 0.5 for key in range(300)}, msgpack.ExtType(1, b"x" * 9)]
    for token, extra in enumerate(extras):
        frame = framing.frame(msgpack.packb(["heartbeat", {"later": extra, "token": token}]))
        assert bench.ask(frame) == [Heartbeat(token, reply=True)]
    nested = b"\x92\xa9heartbeat\x82\xa1x" + b"\x91" * 4000 + b"\x00\xa5token\x07"
    assert bench.ask(framing.frame(nested)) == [Heartbeat(7, reply=True)]
    assert bench.ask(framing.frame(msgpack.packb(["plan", {"ends_s": [[[]] * 16] * 200}]))) == []
    assert bench.ask(b"\x7d" * 100_000 + b"\x7e" * 5000) == []
    assert 0 < len(bench.ask(framing.encode(Identify()) * 50)) < 10
    status = bench.port.status
    good = msgpack.packb(["plan", {"plan": 1, "boot": status.boot, "cycle": status.cycle, "pattern": 1, "lease_ms": 9}])
    ends_s = msgpack.packb({"ends_s": [[phase, 20 * (1 + (phase - 1) % 4)] for phase in range(1, 9)]})
    good = good.replace(b"\x85", b"\x87", 1) + ends_s[1:] + b"\xa7windows" + msgpack.packb({"calls": [2]})
    assert bench.ask(framing.frame(good)) == [Ack(1)]
    for _ in range(2000):
        body = bytearray(good)
        body[chance.randrange(len(body))] = chance.randrange(256)
        bench.ask(framing.frame(bytes(body)))
    assert bench.command() == Ack(1) and bench.cabinet.starts == 1


@pytest.mark.parametrize("operation", ["preempt", "flash", "free"])
def test_it_lets_go_at_once_when_the_cabinet_has_other_business(bench, operation):
    bench = bench()
    switch = {
        "preempt": lambda on: bench.controller.preempt((4, 8) if on else ()),
        "flash": bench.controller.set_flash,
        "free": lambda on: setattr(bench.cabinet, "free", on),
    }[operation]
    bench.command()
    switch(True)
    bench.cabinet.advance(bench.cabinet.now_ms + PASS_MS)
    assert bench.cabinet.outputs == OFF
    assert bench.command(30) == Refusal(1, "unavailable") and bench.port.status.operation == operation
    switch(False)
    bench.run(30)
    assert bench.command() == Ack(1)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"hears_holds": False}, "ended under a hold"),
        ({"cut": bytes([0b10_0000]) + bytes(9)}, "did not come"),
        ({"cut": bytes([0xFF]) + bytes(9)}, "ended under a hold"),
        ({"cut": bytes(9) + bytes([0xFF])}, "cannot be read"),
    ],
    ids=["holds not wired", "one green not wired", "greens cut", "registers dead"],
)
def test_it_keeps_off_a_controller_that_is_wired_wrongly(bench, fault, words):
    bench = bench()
    if "come" in words:
        vars(bench.cabinet).update(fault)
        bench.run(100)
    bench.command(2)
    vars(bench.cabinet).update(fault)
    assert bench.command(300) == Refusal(1, "unavailable")
    assert bench.cabinet.outputs == OFF and words in bench.port.status.bar_detail


def test_it_keeps_off_a_controller_that_runs_another_sequence(bench):
    bench = bench(changes=('recall = "none"', 'recall = "minimum"') * 2)
    program = bench.controller.program
    bench.controller.program = replace(program, schedule=((0, program.schedule[1][1]),))
    bench.run(300)
    assert "the sequence is not this pattern's" in bench.port.status.bar_detail


def test_it_takes_no_plan_on_a_day_with_another_schedule_or_without_the_time(bench):
    bench = bench(days=["sat", "sun"])
    assert bench.command() == Refusal(1, "unavailable") and "no schedule for today" in bench.port.status.bar_detail
    bench.cabinet.gps = False
    bench.cabinet.kill()
    bench.run(10)
    assert (bench.port.status.pattern, bench.port.status.bar_detail) == (0, "the GPS receiver has given no time")
