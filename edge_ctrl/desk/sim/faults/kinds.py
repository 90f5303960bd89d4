"""Every kind of fault. Each is a generator that does its damage, yields once a second, and then repairs it."""

import errno
import io
import math
import os
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from edge_ctrl.desk.sim.faults.trouble import Trouble
from edge_ctrl.desk.sim.faults.world import World
from edge_ctrl.errors import InputError
from edge_ctrl.events import Input, Output
from edge_ctrl.recording import learnt
from edge_ctrl.recording.reader import Recording
from edge_ctrl.runtime.recorder import RETRY_S, Recorder
from edge_ctrl.site import network
from edge_ctrl.site.write import format_corridor

Seconds = Iterator[None]
Fault = Callable[[World, int, int], Seconds]  # given the signal, and for how many seconds

_MAX_NAME_CHARS = 999  # of a corridor's name, leaving room to add to it
_STATE_SURVIVES = 0.7  # the chance that a killed node finds its saved state
_CLOCK_STEP_LOG_S = (-1, 10.6)  # natural logarithms: from 0.4 s to 11 hours
_HOUR_MS = 3_600_000
_EVERY_LOOP = 255
_CHATTER = ((0.6, True), (0.4, False), (0.2, True), (0, False))  # two pulses in a second, as (seconds ago, on)
_LONGEST_PREEMPTION_S = 90
_MOST_ROOM_BYTES = 40_000  # on a disk that is about to fill
_PLENTY_BYTES = 10**8
_LONGEST_FULL_S = 60
_RESUME_S = 30  # for a recorder to write again, once it has retried


def _wait(seconds: int) -> Seconds:
    for _ in range(seconds):
        yield


def _troubled(world: World, places: range, seconds: int, **changes: object) -> Seconds:
    for at in places:
        vars(world.troubles[at]).update(changes)
    yield from _wait(seconds)
    for at in places:
        vars(world.troubles[at]).update({name: getattr(Trouble(), name) for name in changes})


def _one(at: int) -> range:
    return range(at, at + 1)


def _one_or_all(world: World, at: int) -> range:
    return world.chance.choice([_one(at), range(len(world.troubles))])


def lost_datagrams(world: World, at: int, seconds: int) -> Seconds:
    return _troubled(world, _one_or_all(world, at), seconds, loss=world.chance.choice([0.1, 0.3, 0.6, 1.0]))


def duplicated_datagrams(world: World, at: int, seconds: int) -> Seconds:
    return _troubled(world, _one_or_all(world, at), seconds, duplication=world.chance.uniform(0.2, 1))


def late_datagrams(world: World, at: int, seconds: int) -> Seconds:
    longest_s = world.chance.choice([1, 3, 10, 60])
    yield from _troubled(world, _one_or_all(world, at), seconds, delay_s=longest_s)
    yield from _wait(longest_s)


def one_way_partition(world: World, at: int, seconds: int) -> Seconds:
    deaf = world.chance.choice(world.corridor.neighbours(at) or [at])
    return _troubled(world, _one(at), seconds, cut_from={deaf})


def partition(world: World, at: int, seconds: int) -> Seconds:
    """The signals nearest this one hear each other, and nobody else."""
    nearest = list(network.hops_from(world.corridor, at))
    island = frozenset(nearest[: world.chance.randint(1, max(1, len(nearest) - 1))])
    world.islands.append(island)
    yield from _wait(seconds)
    world.islands.remove(island)


def other_version(world: World, at: int, seconds: int) -> Seconds:
    return _troubled(world, _one(at), seconds, other_version=True)


def other_file(world: World, at: int, seconds: int) -> Seconds:
    world.sim.start(at, replace(world.corridor, name=world.corridor.name[:_MAX_NAME_CHARS] + " (old)"))
    yield from _wait(seconds)
    world.sim.start(at)


def other_key(world: World, at: int, seconds: int) -> Seconds:
    world.sim.start(at, key=world.chance.randbytes(32))
    yield from _wait(seconds)
    world.sim.start(at)


def serial_noise(world: World, at: int, seconds: int) -> Seconds:
    return _troubled(world, _one(at), seconds, noise=world.chance.choice([0.0005, 0.003, 0.02]))


def unplugged(world: World, at: int, seconds: int) -> Seconds:
    return _troubled(world, _one(at), seconds, unplugged=True)


def cabinet_restart(world: World, at: int, seconds: int) -> Seconds:
    world.roadside.restart(at)
    while world.roadside.cabinets[at].controller.interrupted:
        yield


def node_kill(world: World, at: int, seconds: int) -> Seconds:
    node = world.sim.nodes.get(at)
    saved = learnt.pack(node) if node and world.chance.random() < _STATE_SURVIVES else None
    world.sim.kill(at)
    yield from _wait(seconds)
    state = learnt.unpack(saved, world.corridor, world.corridor.signals[at].name) if saved else None
    world.sim.start(at, state=state)


def _set_clock(world: World, at: int, by_ms: int) -> None:
    world.roadside.cabinets[at].controller.day_offset_ms += by_ms


def clock_step(world: World, at: int, seconds: int) -> Seconds:
    sign = world.chance.choice([-1, 1])
    step_s = math.exp(world.chance.uniform(*_CLOCK_STEP_LOG_S))
    by_ms = round(1000 * sign * step_s)
    _set_clock(world, at, by_ms)
    yield from _wait(seconds)
    _set_clock(world, at, -by_ms)


def clock_drift(world: World, at: int, seconds: int) -> Seconds:
    """Weeks of it in minutes, and then the correction."""
    each_ms = world.chance.choice([-40, -5, 5, 40])
    for _ in range(seconds):
        _set_clock(world, at, each_ms)
        yield
    _set_clock(world, at, -each_ms * seconds)


def daylight_saving(world: World, at: int, seconds: int) -> Seconds:
    by_ms = world.chance.choice([-_HOUR_MS, _HOUR_MS])
    for each in range(len(world.troubles)):
        _set_clock(world, each, by_ms)
        yield from _wait(world.chance.randrange(3))


def hung_solver(world: World, at: int, seconds: int) -> Seconds:
    limit_s = math.ceil(world.corridor.control.solve_limit_s)
    return _troubled(world, _one(at), seconds, solver_delay_s=limit_s, solver_error="the solver missed its deadline")


def crashed_solver(world: World, at: int, seconds: int) -> Seconds:
    return _troubled(world, _one(at), seconds, solver_error="the solver crashed: it exited")


def slow_solver(world: World, at: int, seconds: int) -> Seconds:
    return _troubled(world, _one_or_all(world, at), seconds, solver_delay_s=world.chance.choice([1, 2, 9]))


def _bad_loops(world: World, at: int, seconds: int, on: bool, chatter: bool = False) -> Seconds:
    every = world.corridor.signals[at].channels
    channels = world.chance.sample(every, min(len(every), world.chance.choice([1, 3, _EVERY_LOOP])))
    world.troubles[at].dead_loops.update(channels)
    for second in range(seconds):
        if chatter:
            for ago_s, state in _CHATTER:
                _force_loops(world, at, channels, state, ago_s)
        elif second == 0:
            _force_loops(world, at, channels, on)
        yield
    for channel in channels:
        world.roadside.repair(at, channel)


def _force_loops(world: World, at: int, channels: list[int], on: bool, ago_s: float = 0.0) -> None:
    for channel in channels:
        world.roadside.force(at, channel, on, ago_s)


def stuck_loops(world: World, at: int, seconds: int) -> Seconds:
    return _bad_loops(world, at, seconds, on=True)


def dead_loops(world: World, at: int, seconds: int) -> Seconds:
    return _bad_loops(world, at, seconds, on=False)


def chattering_loops(world: World, at: int, seconds: int) -> Seconds:
    return _bad_loops(world, at, seconds, on=False, chatter=True)


def preemption(world: World, at: int, seconds: int) -> Seconds:
    phase = world.chance.choice(list(world.corridor.signals[at].phase))
    world.roadside.cabinets[at].preempt((phase,))
    yield from _wait(min(seconds, _LONGEST_PREEMPTION_S))
    world.roadside.cabinets[at].preempt(())
    while world.roadside.cabinets[at].controller.interrupted:
        yield


def flash(world: World, at: int, seconds: int) -> Seconds:
    world.roadside.cabinets[at].set_flash(True)
    yield from _wait(seconds)
    world.roadside.cabinets[at].set_flash(False)
    while world.roadside.cabinets[at].controller.interrupted:
        yield


def free_running(world: World, at: int, seconds: int) -> Seconds:
    cabinet = world.roadside.cabinets[at]
    cabinet.set_free(True)
    yield from _wait(seconds)
    cabinet.set_free(False)
    while cabinet.free:
        yield


def full_disk(world: World, at: int, seconds: int) -> Seconds:
    """A real recorder, on a disk that fills in the middle of a write. It must start again once there is room."""
    node = world.sim.nodes.get(at)
    if node is None:
        return
    room_bytes = world.chance.randrange(_MOST_ROOM_BYTES)

    class Filling(io.FileIO):
        def write(self, data: Any) -> int:
            nonlocal room_bytes
            written = super().write(data[:room_bytes])
            room_bytes -= written
            if written < len(data):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return written

    with tempfile.TemporaryDirectory() as folder:
        corridor_text = format_corridor(node.corridor)
        recorder = Recorder(Path(folder), node, corridor_text, _PLENTY_BYTES, lambda path: Filling(path, "x"))

        def record(now_s: float, inputs: list[Input], outputs: list[Output]) -> None:
            recorder.record(now_s, inputs, outputs)
            recorder.wait()  # or the outcome would hang on the speed of this computer

        world.sim.observers[at] = record
        yield from _wait(min(seconds, _LONGEST_FULL_S))
        room_bytes = _PLENTY_BYTES
        freed_s = world.roadside.now_s
        yield from _wait(round(RETRY_S) + _RESUME_S)
        del world.sim.observers[at]
        recorder.close()
        try:
            last_s = _last_recorded_s(Path(folder))
        except InputError as error:
            world.problems.append(f"a full disk left a file that cannot be read: {error}")
        else:
            if last_s < freed_s and world.sim.nodes.get(at) is node and not world.troubles[at].unplugged:
                world.problems.append("recording did not start again when the disk had room")


def _last_recorded_s(folder: Path) -> float:
    times_s = (step.now_s for path in folder.iterdir() for step in Recording(path).steps())
    return max(times_s, default=0)


# Faults in one row use the same thing, so a signal has only one of them at a time.
FAMILIES: list[list[Fault]] = [
    [lost_datagrams],
    [duplicated_datagrams],
    [late_datagrams],
    [one_way_partition],
    [partition],
    [other_version],
    [other_file, other_key, node_kill, full_disk],
    [serial_noise],
    [unplugged],
    [cabinet_restart, preemption, flash, free_running],
    [clock_step, clock_drift, daylight_saving],
    [hung_solver, crashed_solver, slow_solver],
    [stuck_loops, dead_loops, chattering_loops],
]
