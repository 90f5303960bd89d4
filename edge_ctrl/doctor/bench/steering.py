"""Bench checks of each command that a node gives, and of what happens when it stops."""

from collections.abc import Callable

from edge_ctrl.doctor.bench.controller import BenchController, Commands, Sight
from edge_ctrl.doctor.bench.lap import UNFIT, longest_lap_ms
from edge_ctrl.doctor.bench.set_up import REMOTE, control_objects
from edge_ctrl.doctor.finding import Finding, Verdict
from firmware_bridge.ntcip import coordination, objects
from firmware_bridge.ntcip.database import Database
from firmware_bridge.ntcip.guard import GOES_FREE_MS
from firmware_bridge.ntcip.objects import FreeStatus, SyncPoint
from firmware_bridge.ntcip.snmp import Oid

_PROMPT_MS = 500  # from a force-off to the yellow, beyond the time that polling takes
_MARGIN_MS = 2000
_SAME_ZERO_S = 1.5  # the cycle clock has whole seconds


class Steering:
    """In one pattern, which must have a coordinated phase."""

    def __init__(self, controller: BenchController, database: Database) -> None:
        self._controller = controller
        self._database = database
        layout = self._layout = database.layout
        self._all = frozenset(layout.limits)
        self._mains = layout.coordinated_phases
        self._main = min(self._mains, key=layout.ends_s.__getitem__)
        self._others = self._all - self._mains
        self._lap_ms = longest_lap_ms(layout)

    def goes_free(self) -> Finding:
        name = f"pattern {self._layout.pattern}: free"
        twin = self._database.twin.pattern

        def free(sight: Sight) -> bool:
            shown = sight.values.get(objects.PATTERN_STATUS) in (twin, objects.FREE)
            return shown and sight.values.get(objects.FREE_STATUS) in (
                None,
                FreeStatus.COMMANDED,
                FreeStatus.BY_PATTERN,
            )

        self._controller.command(self._database, {})
        taken_ms = self._until(free, GOES_FREE_MS, objects.PATTERN_STATUS, objects.FREE_STATUS)
        if taken_ms is None:
            detail = f"it was called to pattern {twin}, but did not run free within {GOES_FREE_MS // 1000} s"
            return Finding(name, Verdict.FAIL, detail, "let it take patterns from the system, and not only by hand")
        return Finding(name, Verdict.OK, f"pattern {twin} ran free after {taken_ms / 1000:.1f} s")

    def local_zero(self) -> Finding:
        """While the controller runs this pattern by itself. With every phase called, the main street yields on time."""
        name = "local zero"
        layout = self._layout
        self._controller.command(self._database, {objects.CALL: self._all}, free=False)
        yellow_after_s = self._yellow_after_zero_s()
        if yellow_after_s is None:
            return Finding(name, Verdict.WARN, "its cycle clock was not seen in step", "try again once it is in step")
        yellow_s = layout.ends_s[self._main] - layout.limits[self._main].clearance_ms / 1000

        def fits(zero_s: int) -> bool:
            apart_s = (yellow_s - zero_s - yellow_after_s) % layout.cycle_s
            return min(apart_s, layout.cycle_s - apart_s) <= _SAME_ZERO_S

        if self._database.zero_known and fits(layout.zero_s):
            return Finding(name, Verdict.OK, "the cycle clock runs out where the driver expects")
        points = [
            f'"{point.name.lower()}"'
            for point in SyncPoint
            if fits(coordination.local_zero_s(layout.rings, layout.limits, layout.ends_s, self._mains, point))
        ]
        detail = f"phase {self._main}'s yellow starts {yellow_after_s:.0f} s after the cycle clock runs out"
        if points and not self._database.zero_known:
            return Finding(name, Verdict.WARN, detail, f"set ntcip.sync_point to {' or '.join(points)}")
        fix = f"set its offset reference, or ntcip.sync_point, to {' or '.join(points) or 'a point of the standard'}"
        return Finding(name, Verdict.FAIL, f"{detail}, which is not what the driver expects", fix)

    def hold(self) -> Finding:
        name = "hold"
        if not self._hold_main_street():
            return self._never_green(name)
        maximums_ms = [one.max_green_ms for one in self._database.settings.phases if one.phase in self._mains]
        held_ms = max([*maximums_ms, 1000 * self._layout.cycle_s]) + _MARGIN_MS
        ended_ms = self._until(self._yielded, held_ms)
        if ended_ms is not None:
            return Finding(name, Verdict.FAIL, f"a held green ended after {ended_ms / 1000:.0f} s", UNFIT)
        return Finding(name, Verdict.OK, f"the main street stayed green for {held_ms / 1000:.0f} s, past its maximum")

    def force_off(self) -> Finding:
        name = "force-off"
        controller = self._controller
        self._leave_main_street()
        if not self._hold_main_street():
            return self._never_green(name)
        shortest_ms = max(self._layout.limits[phase].shortest_green_ms(ped_called=False) for phase in self._mains)
        self._until(self._yielded, shortest_ms)
        controller.command(self._database, {objects.CALL: self._all})
        if self._until(self._yielded, _MARGIN_MS) is not None:
            detail = "the green ended by itself, so a force-off could not be told from a gap-out or max-out"
            fix = "close the main street's detector switches, give it a long maximum, and try again"
            return Finding(name, Verdict.WARN, detail, fix)
        controller.command(self._database, {objects.CALL: self._all, objects.FORCE_OFF: self._all})
        taken_ms = self._until(self._yielded, _PROMPT_MS + controller.settings.poll_ms + 2 * controller.replies_ms[-1])
        if taken_ms is None:
            return Finding(name, Verdict.FAIL, f"no yellow came within {_PROMPT_MS / 1000:g} s", UNFIT)
        return Finding(name, Verdict.OK, f"the yellow was seen after {taken_ms / 1000:.1f} s")

    def omit(self) -> Finding:
        name = "omit"
        if not self._others:
            return Finding(name, Verdict.SKIPPED, "every phase is coordinated")
        # A controller may serve a lagging turn unasked, to prevent a yellow trap.
        omitted = min(self._others - self._layout.lagging or self._others)
        if not self._hold_main_street():
            return self._never_green(name)
        columns: Commands = {objects.CALL: self._all, objects.OMIT: frozenset([omitted]), objects.FORCE_OFF: self._all}
        self._controller.command(self._database, columns)
        if self._until(lambda sight: omitted in sight.green, self._lap_ms) is not None:
            return Finding(name, Verdict.FAIL, f"phase {omitted} was served while omitted", UNFIT)
        return Finding(name, Verdict.OK, f"phase {omitted} was passed by, though called")

    def backup_timer(self) -> Finding:
        """Reading goes on, as a central system's would, and must not keep the commands alive."""
        name = "backup timer"
        if not self._hold_main_street():
            return self._never_green(name)
        backup_ms = 1000 * self._controller.read([objects.BACKUP_S]).get(objects.BACKUP_S, 0)
        controls = control_objects(self._database)

        def lapsed(sight: Sight) -> bool:
            cleared = not any(sight.values.get(oid) for oid in controls)
            return cleared and sight.values.get(objects.CONTROL_STATUS) not in REMOTE

        self._controller.fall_silent()
        taken_ms = self._until(lapsed, backup_ms + _MARGIN_MS, *controls, objects.CONTROL_STATUS)
        if taken_ms is None:
            return Finding(name, Verdict.FAIL, "a dead node's hold would outlast the backup time", UNFIT)
        return Finding(name, Verdict.OK, f"every command lapsed {taken_ms / 1000:.1f} s after the last was sent")

    def resumes(self) -> Finding:
        """After `backup_timer`."""
        name = "back on schedule"

        def coordinated(sight: Sight) -> bool:
            in_a_pattern = 0 < sight.values.get(objects.PATTERN_STATUS, 0) < objects.FREE
            return in_a_pattern and sight.values.get(objects.FREE_STATUS) in (None, FreeStatus.NOT_FREE)

        taken_ms = self._until(coordinated, 2 * self._lap_ms, objects.PATTERN_STATUS, objects.FREE_STATUS)
        if taken_ms is None:
            return Finding(name, Verdict.FAIL, "it went on running free", "check its schedule and its backup mode")
        return Finding(name, Verdict.OK, f"it took up its pattern after {taken_ms / 1000:.0f} s")

    def _yellow_after_zero_s(self) -> float | None:
        zero_ms = None
        last = None
        also = (objects.CYCLE_LEFT_S, objects.ALARMS_2)
        for sight in self._controller.watch(self._database, 3000 * self._layout.cycle_s, also):
            if sight.values.get(objects.ALARMS_2, 0) & objects.IN_TRANSITION:
                zero_ms = None
            elif last and sight.values.get(objects.CYCLE_LEFT_S, 0) > last.values.get(objects.CYCLE_LEFT_S, 0) + 1:
                zero_ms = sight.at_ms
            if last and zero_ms is not None and self._main in last.green - sight.green:
                return (sight.at_ms - zero_ms) / 1000
            last = sight
        return None

    def _hold_main_street(self) -> bool:
        columns: Commands = {objects.CALL: self._all, objects.FORCE_OFF: self._others, objects.HOLD: self._mains}
        self._controller.command(self._database, columns)
        return self._until(lambda sight: self._mains <= sight.green, 2 * self._lap_ms) is not None

    def _leave_main_street(self) -> None:
        """So that its next green has all of its maximum to run."""
        self._controller.command(self._database, {objects.CALL: self._others, objects.FORCE_OFF: self._all})
        self._until(lambda sight: self._mains.isdisjoint(sight.green), self._lap_ms)

    def _yielded(self, sight: Sight) -> bool:
        return not self._mains <= sight.green

    def _never_green(self, name: str) -> Finding:
        return Finding(
            name, Verdict.FAIL, "the coordinated phases were called and held, but never green together", UNFIT
        )

    def _until(self, happened: Callable[[Sight], bool], most_ms: int, *also: Oid) -> int | None:
        """How long it took; None if it did not happen."""
        began_ms = self._controller.link.now_ms
        for sight in self._controller.watch(self._database, most_ms, also):
            if happened(sight):
                return sight.at_ms - began_ms
        return None
