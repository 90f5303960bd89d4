"""How the greens of different rings must end in relation to each other."""

from collections.abc import Collection, Mapping

from firmware_bridge.steering.layout import Layout


class EndOrder:
    """For one fit of a cycle, so it never changes. `gone` are the phases that are over, or are to be skipped."""

    def __init__(self, layout: Layout, aim_s: Mapping[int, int], gone: Collection[int]) -> None:
        self._layout = layout
        self._aim_s = aim_s
        self._still_to_end: dict[int, list[int]] = {}  # of the phases beside each
        self.first: dict[int, list[int]] = {}  # of those, the ones that are to end no later than it
        for phase, beside in layout.beside.items():
            self._still_to_end[phase] = [other for other in beside if other not in gone]
            self.first[phase] = [other for other in self._still_to_end[phase] if aim_s[other] <= aim_s[phase]]
        self._leads_ms: dict[tuple[int, bool], int] = {}

    def lead_ms(self, phase: int, windowed: bool) -> int:
        """From its yellow to its end: its clearance; or more, so that a longer one beside it does not start first."""
        if (phase, windowed) not in self._leads_ms:
            self._leads_ms[phase, windowed] = self._find_lead_ms(phase, windowed)
        return self._leads_ms[phase, windowed]

    def _find_lead_ms(self, phase: int, windowed: bool) -> int:
        layout = self._layout
        aim_s = self._aim_s
        at_barrier = aim_s[phase] == aim_s[layout.run_of[phase][-1]]
        ties_bind = at_barrier or windowed
        lead_ms = layout.limits[phase].clearance_ms
        for other in self._still_to_end[phase]:
            later_s = aim_s[other] - aim_s[phase]
            could_trap = phase in layout.through and other in layout.through
            if (later_s == 0 and ties_bind) or (later_s >= 0 and could_trap):
                lead_ms = max(lead_ms, layout.limits[other].clearance_ms - 1000 * later_s)
        return lead_ms
