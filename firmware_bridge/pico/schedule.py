"""Which pattern the controller runs. No line tells, so it is taken from the time of day."""

from firmware_bridge.pico.settings import DAY_S, Pattern, Settings

_SETTLING_CYCLES = 2  # for a controller to take up a new pattern


class Schedule:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._longest_s = max(pattern.cycle_s for pattern in settings.patterns)
        self.day_ms = 0
        self.due: Pattern | None = None
        self.doubt = ""  # why the sequence is not known just now
        self.look(None)

    def look(self, local_ms: int | None) -> None:
        if local_ms is None:
            self.due = None
            self.doubt = "the GPS receiver has given no time"
            return
        local_s = local_ms // 1000
        self.day_ms = local_ms % (1000 * DAY_S)
        self.due = self._settings.pattern_at(local_s)
        self.doubt = ""
        if self.due is None:
            self.doubt = "the settings have no schedule for today"
            return
        # Running free, a controller may take up a new sequence anywhere in its cycle.
        for near_s in (local_s - _SETTLING_CYCLES * self._longest_s, local_s + self._longest_s):
            near = self._settings.pattern_at(near_s)
            if near is None or near.rings != self.due.rings:
                self.doubt = "the sequence is changing"
