"""What the corridor file tells the NTCIP driver."""

from edge_ctrl.site.corridor import Corridor, Signal
from firmware_bridge.ntcip.objects import SyncPoint
from firmware_bridge.ntcip.settings import Settings


def ntcip_settings(corridor: Corridor, signal: Signal, community: bytes) -> Settings:
    link = signal.ntcip
    counting = [channel for approach in signal.approaches for channel in approach.advance]
    counting += [channel for group in signal.lane_groups for channel in group.stop_bar]
    return Settings(
        community=community,
        version=link.version,
        channels=signal.channels,
        poll_ms=link.poll_ms,
        timeout_ms=link.timeout_ms,
        counting=tuple(sorted(counting)),
        sync_point=SyncPoint[link.sync_point.upper()] if link.sync_point else None,
        free_twins=link.free_twins,
        schedule=tuple((pattern.start_s, pattern.number) for pattern in corridor.patterns),
        ped_recycle=link.ped_recycle,
    )
