"""What a node tells a neighbour after each plan."""

from edge_ctrl.estimate.outlook import BusOutlook
from edge_ctrl.optimize.profile.problem import SignalPlan
from edge_ctrl.peers.messages import Agreement, Stream
from edge_ctrl.planning.planner import View
from edge_ctrl.planning.profile.rounds import Round
from edge_ctrl.site import links
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor

_BUS_SPREAD = 0.12  # of its trip to the next signal
_PULL_AWAY_SPREAD_S = 2


class Streams:
    def __init__(self, corridor: Corridor, at: int) -> None:
        self._corridor = corridor
        self._at = at

    def to(self, peer: int, view: View, made_in: Round, plan: SignalPlan, agreement: Agreement, paired: bool) -> Stream:
        """Its times count from when the round opened, as the plan's do."""
        name = self._corridor.signals[peer].name
        groups = enumerate(self._corridor.signals[self._at].lane_groups)
        flow_vps = sum(view.traffic.flow_vps(n) * group.onward[name] for n, group in groups if name in group.onward)
        age_s = int(view.now_s) - made_in.opened_s
        released = view.traffic.released(name)
        return Stream(
            day_s=(view.status.day_ms // 1000 - age_s) % DAY_S,
            cycle_s=made_in.outlook.schedule.cycle_s,
            shadow=view.shadow,
            paired=paired,
            departures=plan.departures.get(peer, b"\0"),
            flow_vph=min(65_535, round(3600 * flow_vps)),
            prices=plan.prices.get(peer),
            buses=self._buses(peer, made_in, plan),
            agreement=agreement,
            released=released[: max(0, len(released) - age_s)],
            actuated=view.windows,
        )

    def _buses(self, peer: int, made_in: Round, plan: SignalPlan) -> tuple[BusOutlook, ...]:
        """Buses on this signal's own approaches that go on to the neighbour, with their arrival there."""
        passing = []
        for name, bus, outcome in zip(made_in.buses, made_in.outlook.buses, plan.buses, strict=True):
            onward = links.bus_onward(self._corridor, self._at, bus.lane_group, bus.route, peer) if name else None
            if onward is None:
                continue
            lane_group, travel_s = onward
            spread_s = min(255, round(bus.spread_s + _BUS_SPREAD * travel_s + _PULL_AWAY_SPREAD_S))
            arrival_s = min(2000, round(outcome.leaves_s + travel_s, 1))
            passing.append(BusOutlook(lane_group, bus.route, arrival_s, spread_s, bus.weight_pax))
        return tuple(passing)
