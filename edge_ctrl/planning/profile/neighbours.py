"""What each neighbour has lately said, and what that means for this signal's outlook."""

from dataclasses import dataclass, field, replace

from edge_ctrl.estimate import curves
from edge_ctrl.estimate.inflow import Inflow
from edge_ctrl.estimate.outlook import BusOutlook
from edge_ctrl.peers.messages import Stream, Survey
from edge_ctrl.planning.planner import View
from edge_ctrl.site.clock import ahead_s

_CLOCK_SKEW_S = 2  # between neighbouring controllers; a stream from further in the future is not believed
_FRESH_ROUNDS = 4  # so that a few lost datagrams are no event


@dataclass
class Neighbour:
    stream: Stream | None = None
    stream_s: int = 0  # the cabinet second from which its curves count
    survey: Survey | None = None
    inflow: Inflow = field(default_factory=Inflow)

    def take_stream(self, view: View, name: str, stream: Stream) -> bool:
        """False if it is older than the last, or from the future."""
        ago_s = round(ahead_s(view.status.day_ms // 1000, stream.day_s))
        from_s = int(view.now_s) - ago_s
        if ago_s < -_CLOCK_SKEW_S or (self.stream and from_s < self.stream_s):
            return False
        self.stream = stream
        self.stream_s = from_s
        traffic = view.traffic
        seen = any(traffic.working(one.advance) for one in traffic.signal.approaches if one.from_signal == name)
        # An exact plan and advance loops already tell of these vehicles, and more smoothly.
        released = b"" if seen and not stream.actuated else stream.released
        self.inflow.update(from_s, released, stream.departures, stream.cycle_s, stream.flow_vph / 3600, stream.actuated)
        return True

    def foretell(self, view: View, name: str, round_s: int, cycle_s: int) -> None:
        """Tells the estimator what is on its way from this neighbour."""
        traffic = view.traffic
        fresh_s = _FRESH_ROUNDS * round_s
        seconds = curves.edges_s(cycle_s)[-1]
        for approach in traffic.signal.approaches:
            if approach.from_signal == name:
                due_vps = self.inflow.due_vps(approach, traffic.approach_vps(approach), int(view.now_s), seconds)
                traffic.foretell(approach, due_vps, fresh_s)

    def fresh_stream(self, view: View, round_s: int) -> Stream | None:
        """A neighbour in the other of shadow and active plans greens that will not run, or will not heed ours."""
        if self.stream is None or self.stream.shadow != view.shadow:
            return None
        age_s = view.now_s - self.stream_s
        return self.stream if -_CLOCK_SKEW_S <= age_s <= _FRESH_ROUNDS * round_s else None

    def prices_now(self, prices: bytes, their_cycle_s: int, now_s: int, cycle_s: int) -> bytes:
        """Its prices, moved on to the present and onto this signal's bins."""
        later = curves.by_second(prices, their_cycle_s)[self._age_s(now_s) :]
        mean = sum(later) // max(1, len(later))
        later += [mean] * (curves.edges_s(cycle_s)[-1] - len(later))
        return bytes(round(price_s) for price_s in curves.means(later, cycle_s))

    def buses_now(self, stream: Stream, now_s: int, lane_groups: int) -> list[BusOutlook]:
        """Those on their way here that are not yet due."""
        age_s = self._age_s(now_s)
        coming = [bus for bus in stream.buses if bus.lane_group < lane_groups and bus.arrival_s > age_s]
        return [replace(bus, arrival_s=round(bus.arrival_s - age_s, 1)) for bus in coming]

    def _age_s(self, now_s: int) -> int:
        return max(0, now_s - self.stream_s)
