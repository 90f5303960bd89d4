"""Which emulated cabinet a controller's database calls for, on the bridge protocol."""

from firmware_bridge.emulator.actuated.cabinet import ActuatedCabinet
from firmware_bridge.emulator.base import BaseCabinet
from firmware_bridge.emulator.cabinet import Cabinet
from firmware_bridge.program import Program


def cabinet_for(program: Program, day_ms: int, boot: int = 1) -> BaseCabinet:
    """The pretimed cabinet times neither leading walks nor overlaps."""
    plain = not any(limits.leading_walk_ms or limits.trailing_green_ms for limits in program.limits.values())
    if program.pretimed and plain:
        return Cabinet(program, day_ms, boot)
    return ActuatedCabinet(program, day_ms, boot)
