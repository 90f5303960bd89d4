"""What is known of one approach, as plain data."""

from dataclasses import dataclass, field

from edge_ctrl.estimate.lineup import LineupState

PRIOR_VEH = 30.0  # counted in and out before the first real vehicle, so that a few cannot swing the ratio


@dataclass
class ApproachState:
    profile_vps: list[float]  # arrivals at the stop line, by second of the pattern's cycle
    shape: list[float]  # the part of that which stands clear of chance, with a mean of 1
    history_vps: float
    recent_vps: float
    counted_veh: float = 0.0
    due_s: list[float] = field(default_factory=list)
    hidden_veh: float = 0.0  # queueing upstream of the advance loops
    backed_up: bool = False  # the queue reached the advance loops in this cycle
    # Counted in and out. Their ratio shows traffic that joins or leaves between the loops.
    entered_veh: float = PRIOR_VEH
    left_veh: float = PRIOR_VEH
    gain: float = 1.0
    lineup: LineupState = field(default_factory=LineupState)
    miscounted: bool = False  # a loop failed or came back in this cycle, so its counts teach nothing
    foretold_vps: list[float] = field(default_factory=list)  # arrivals by the neighbour's word, each second
    foretold_s: int = 0  # from this cabinet second
    foretold_until_s: int = 0  # and too old after this one
