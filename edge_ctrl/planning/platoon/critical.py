"""The paper's three ways of choosing the critical intersection."""

from collections.abc import Sequence

from edge_ctrl.estimate.forecast import Forecast
from edge_ctrl.site import links
from edge_ctrl.site.advice import flow_ratio
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import Timing


def criticality(corridor: Corridor, at: int, timing: Timing, forecast: Forecast, steps: Sequence[int]) -> int:
    """Higher is more critical. A whole number, so that every node ranks alike."""
    flows_vph = [(group.size_veh + group.uniform_veh) * 3600 / timing.cycle_s for group in forecast.groups]
    match corridor.control.critical_by:
        case "flow_ratio":
            score = flow_ratio(timing, flows_vph)
        case "direction_flow_ratio":
            arterial = [links.arterial_group(corridor, at, step) for step in steps]
            score = max(flows_vph[index] / forecast.groups[index].saturation_vph for index in arterial)
        case "transit":
            timetabled = _timetabled_buses_per_hour(corridor, timing.signal.name)
            score = timetabled or len(forecast.buses) * 3600 / timing.cycle_s
    return round(score * 1000)


def _timetabled_buses_per_hour(corridor: Corridor, signal_name: str) -> float:
    passing = [route for route in corridor.bus_routes if signal_name in dict(route.path)]
    return sum(route.buses_per_hour for route in passing)
