"""Opponents that SUMO does not have. They steer the same emulated controllers, so the limits are ours."""

from collections import defaultdict
from dataclasses import dataclass

from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sumo.engine import libsumo, next_link
from edge_ctrl.desk.sumo.logics import main_stage
from edge_ctrl.desk.sumo.pedestrians import at_the_kerb
from edge_ctrl.desk.sumo.scenario import CAR_PAX
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.desk.sumo.unadvised import EXTEND_WITHIN_S, LOOK_AHEAD_S
from edge_ctrl.estimate.buses import Fleet, FleetState
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import Timing
from firmware_bridge.emulator.controller import Controller
from firmware_bridge.messages import BusReport
from firmware_bridge.rings import fit, may_run_together


def _pretimed(roadside: Roadside, at: int) -> Controller:
    controller = roadside.cabinets[at].controller
    if not isinstance(controller, Controller):
        raise TypeError("this opponent takes the place of the actuation, so it needs a pretimed corridor")
    return controller


def _steer(controller: Controller, hold: set[int]) -> None:
    """Keeps these greens for another second, and ends the others as soon as their limits allow."""
    earliest_s = {phase: end_s + 1 if phase in hold else end_s for phase, end_s in controller.earliest_ends_s().items()}
    pattern = controller.pattern
    shortest_s = controller.shortest_splits_s(this_cycle=True)
    soon_s = dict.fromkeys(pattern.ends_s, 0)
    ends_s = fit(pattern.rings, soon_s, shortest_s, ended_s=controller.ended_s, earliest_s=earliest_s)
    # A second ahead, since the lamps have already been set for this one.
    controller.follow(ends_s)


class _Steered:
    """Decides for each green phase, a second ahead, whether it goes on."""

    def __init__(self, site: Site, corridor: Corridor, roadside: Roadside) -> None:
        self.site = site
        self.corridor = corridor
        self.roadside = roadside
        self.timings = [Timing(signal, corridor.patterns[0]) for signal in corridor.signals]
        self._green_since_s: list[dict[int, int]] = [{} for _ in corridor.signals]

    def tick(self) -> None:
        now_s = self.roadside.now_s
        for at, cabinet in enumerate(self.roadside.cabinets):
            self.listen(at, [one for one in cabinet.take_messages() if isinstance(one, BusReport)])
            since_s = {phase: self._green_since_s[at].get(phase, now_s) for phase in cabinet.lamps.green}
            self._green_since_s[at] = since_s
            hold = set()
            for phase in since_s:
                stage = self.site.junctions[at].program.stages[phase]
                green_s = now_s + 1 - since_s[phase]
                # Only a green that could otherwise end needs an opinion.
                could_end = not stage.fixed and green_s >= stage.min_green_s
                if could_end and self.holds(at, phase, green_s):
                    hold.add(phase)
            controller = _pretimed(self.roadside, at)
            controller.now_ms += 1000
            _steer(controller, hold)
            controller.now_ms -= 1000

    def listen(self, at: int, reports: list[BusReport]) -> None:
        """Bus reports, for an opponent that uses them."""

    def holds(self, at: int, phase: int, green_s: int) -> bool:
        raise NotImplementedError

    def served_by(self, at: int, phase: int) -> list[tuple[int, float]]:
        """(lane group, ratio of saturation flow)."""
        served = []
        for index, windows in enumerate(self.timings[at].windows):
            served += [(index, window.ratio) for window in windows if phase in window.phases]
        return served


@dataclass(frozen=True)
class Priority:
    gap_s: float = 3.0
    extension_s: int = 10
    early_s: int = 10  # the most taken from each conflicting phase


class TransitPriority(_Steered):
    """Coordinated actuated control with fixed force-offs, green extension and early green."""

    _LATE_START_MARGIN_S = 5  # a cycle that starts later than an extension and this is taken to be early for the next

    def __init__(self, site: Site, corridor: Corridor, roadside: Roadside, settings: Priority) -> None:
        super().__init__(site, corridor, roadside)
        self._settings = settings
        self._fleets = [Fleet(corridor, at, FleetState()) for at in range(len(corridor.signals))]
        self._mains = [main_stage(corridor, at, timing) for at, timing in enumerate(self.timings)]

    def listen(self, at: int, reports: list[BusReport]) -> None:
        for report in reports:
            self._fleets[at].report(report, self.roadside.cabinets[at].now_ms / 1000)

    def holds(self, at: int, phase: int, green_s: int) -> bool:
        controller = self.roadside.cabinets[at].controller
        now_s = controller.now_ms / 1000
        left_s = self._force_off_s(at, phase) - now_s - 1
        buses = [(bus.lane_group, bus.arrival_s - now_s) for bus in self._fleets[at].approaching(now_s)]

        own_groups = {index for index, _ in self.served_by(at, phase)}
        for group, due_s in buses:
            within_extension = due_s + 1 <= left_s + self._settings.extension_s
            if group in own_groups and within_extension and due_s < EXTEND_WITHIN_S:
                return True

        green_groups = {index for green in controller.lamps.green for index, _ in self.served_by(at, green)}
        bus_at_red = any(group not in green_groups and due_s < LOOK_AHEAD_S for group, due_s in buses)
        cut_s = self._settings.early_s if bus_at_red else 0
        if left_s <= cut_s:
            return False
        return self._coordinated(at, phase) or self._extends(at, phase)

    def _force_off_s(self, at: int, phase: int) -> float:
        """The cycle may have started early or late, but the force-offs stay where the pattern has them."""
        timing = self.timings[at]
        controller = _pretimed(self.roadside, at)
        start_s = controller.cycle_start_ms / 1000
        position_ms = controller.pattern.position_ms(controller.day_offset_ms + controller.cycle_start_ms)
        late_s = (position_ms / 1000) % timing.cycle_s
        if late_s > min(timing.cycle_s / 2, self._settings.extension_s + self._LATE_START_MARGIN_S):
            late_s -= timing.cycle_s
        return start_s - late_s + timing.ends_s[phase] - timing.signal.phase[phase].clearance_s

    def _coordinated(self, at: int, phase: int) -> bool:
        timing = self.timings[at]
        main = self._mains[at]
        if phase == main:
            return True
        return may_run_together(timing.rings, phase, main) and timing.ends_s[phase] >= timing.ends_s[main]

    def _extends(self, at: int, phase: int) -> bool:
        """As a presence loop would: a vehicle within the gap's travel of the stop line."""
        junction = self.site.junctions[at]
        served = self.served_by(at, phase)
        protected = [index for index, ratio in served if ratio == 1]
        for index in protected or [index for index, _ in served]:
            group = junction.groups[index]
            reach_m = self._settings.gap_s * group.road.speed_kmh / 3.6
            if any(distance_m <= reach_m for distance_m, _ in _approaching(self.site, at, index)):
                return True
        return False


def _approaching(site: Site, at: int, index: int, reach_m: float = 60.0) -> list[tuple[float, str]]:
    """(distance to the stop line, vehicle) for those that will use this lane group."""
    junction = site.junctions[at]
    group = junction.groups[index]
    found = []
    for edge, to_go_m in group.road.to_go_m.items():
        for vehicle in libsumo.edge.getLastStepVehicleIDs(edge):
            distance_m = to_go_m - libsumo.vehicle.getLanePosition(vehicle)
            if distance_m > reach_m:
                continue
            if next_link(vehicle, junction.id) in group.links and not libsumo.vehicle.isStopped(vehicle):
                found.append((distance_m, vehicle))
        if to_go_m >= reach_m:
            break
    return found


@dataclass(frozen=True)
class Pressure:
    reach_m: float = 100.0
    loyalty: float = 2.0  # a rival must press this many times harder, to pay for the clearance
    downstream: float = 0.5


class MaxPressure(_Steered):
    """Occupancy-weighted max-pressure in a fixed sequence. It sees every traveller, as no cabinet can."""

    _LONGEST_GREEN_S = 90

    def __init__(self, site: Site, corridor: Corridor, roadside: Roadside, settings: Pressure) -> None:
        super().__init__(site, corridor, roadside)
        self._settings = settings
        self._people: dict[str, float] = {}

    def holds(self, at: int, phase: int, green_s: int) -> bool:
        timing = self.timings[at]
        weights = [self._weight(at, index) for index in range(len(timing.windows))]
        pressure: dict[int, float] = defaultdict(float)
        for number in timing.splits_s:
            pressure[number] = sum(ratio * weights[index] for index, ratio in self.served_by(at, number))
        junction = self.site.junctions[at]
        for crosswalk, number in junction.buttons.items():
            if number != phase or not junction.program.walks[number].timed:
                pressure[number] += len(list(at_the_kerb(crosswalk)))
        rivals = [other for other in pressure if other != phase and not may_run_together(timing.rings, other, phase)]
        hardest = max((pressure[rival] for rival in rivals), default=0.0)
        if not hardest:
            return True
        return green_s < self._LONGEST_GREEN_S and self._settings.loyalty * pressure[phase] >= hardest

    def _weight(self, at: int, index: int) -> float:
        group = self.site.junctions[at].groups[index]
        settings = self._settings
        vehicles = [vehicle for _, vehicle in _approaching(self.site, at, index, settings.reach_m)]
        for vehicle in vehicles:
            if vehicle not in self._people:
                self._people[vehicle] = self.site.scenario.people(vehicle, libsumo.vehicle.getTypeID(vehicle))
        people = sum(self._people[vehicle] for vehicle in vehicles)
        main_exit = max(group.turns, key=group.turns.__getitem__)
        halted_veh = libsumo.edge.getLastStepHaltingNumber(main_exit)
        beyond_veh = halted_veh * len(group.lanes) / libsumo.edge.getLaneNumber(main_exit)
        return max(0.0, people - settings.downstream * CAR_PAX * beyond_veh)
