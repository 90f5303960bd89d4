"""Who is waiting. No line says so, so this keeps calls as the controller does."""

from firmware_bridge.pico.lines import Inputs
from firmware_bridge.pico.settings import Settings


class Calls:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._locked: set[int] = set()
        self._served: set[int] = set()
        self.vehicles: set[int] = set()  # from detectors and recalls, on phases that are not green
        self.buttons: set[int] = set()

    @property
    def waiting(self) -> set[int]:
        return (self.vehicles | self.buttons | self._settings.ped_recalled) - self._served

    def observe(self, inputs: Inputs) -> None:
        settings = self._settings
        served = inputs.served
        self._served = served
        self._locked -= served
        calls = self._locked | settings.recalled
        for place, detector in enumerate(settings.detectors):
            if place + 1 in inputs.detectors and detector.calls and not detector.extends & served:
                calls.add(detector.calls)
                if detector.locking:
                    self._locked.add(detector.calls)
        pressed = {phase for phase in inputs.buttons if settings.phases[phase].walk_ms}
        self.buttons = (self.buttons | pressed) - inputs.walk
        if not (calls | self.buttons) - served:
            calls |= settings.softly_recalled
        self.vehicles = calls - served
