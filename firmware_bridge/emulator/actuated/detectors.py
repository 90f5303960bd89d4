"""Turns loops into calls and extensions."""

from collections.abc import Set

from firmware_bridge.program import Program

LONG_AGO_MS = -(2**62)


class Detectors:
    def __init__(self, program: Program) -> None:
        self.occupied: set[int] = set()
        self.failed: set[int] = set()  # in alarm; the controller takes these to be always on
        self._program = program
        self._kept: set[int] = set()  # phases with a locked call
        self._emptied_ms = dict.fromkeys(program.limits, LONG_AGO_MS)
        self._extending = {
            phase: {channel for channel, detector in program.detectors.items() if phase in detector.extends}
            for phase in program.limits
        }

    def change(self, at_ms: int, channel: int, on: bool) -> bool:
        """True if the controller has any use for this channel."""
        detector = self._program.detectors.get(channel)
        if on:
            self.occupied.add(channel)
            return detector is not None
        if detector and channel in self.occupied:
            for phase in detector.extends:
                self._emptied_ms[phase] = max(self._emptied_ms[phase], at_ms + detector.extend_ms)
        self.occupied.discard(channel)
        return detector is not None

    def calls(self, green: Set[int]) -> set[int]:
        """The phases that loops call now. Locking calls are kept from here on."""
        self._kept.difference_update(green)
        calls = set(self._kept)
        for channel in self.occupied | self.failed:
            detector = self._program.detectors.get(channel)
            if detector is None or detector.calls is None or not green.isdisjoint(detector.extends):
                continue
            calls.add(detector.calls)
            if detector.locking or self._program.actuation_of(detector.calls).locking:
                self._kept.add(detector.calls)
        return calls

    def keep_call(self, phase: int) -> None:
        self._kept.add(phase)

    def emptied_ms(self, phase: int) -> int | None:
        """When the phase's loops were last on; None while one is."""
        channels = self._extending[phase]
        if channels.isdisjoint(self.occupied) and channels.isdisjoint(self.failed):
            return self._emptied_ms[phase]
        return None
