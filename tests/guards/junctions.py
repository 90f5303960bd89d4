"""Random actuated signals with turns that yield, each of which a corridor file may hold."""

from dataclasses import replace

from edge_ctrl.site import rules
from edge_ctrl.site.corridor import Approach, Background, Corridor, LaneGroup, Pattern, Phase, Signal
from edge_ctrl.site.timing import format_rings
from firmware_bridge.schema import SchemaError


def random_corridor(rng):
    """Of one signal and one pattern."""
    layout = rng.choice((_two_rings, _two_rings, _stages))
    while True:
        corridor = _corridor(rng, *layout(rng))
        try:
            rules.validate(corridor)
        except SchemaError:
            continue
        return corridor


def _lanes(name, phases, permitted=(), yields_to=None):
    return LaneGroup(name, "in", 1800, 100, 1, tuple(phases), tuple(permitted), yields_to=yields_to)


def _two_rings(rng):
    """One street or two. Each turn leads, lags or has no phase, and a through movement may have an overlap."""
    streets = rng.choice((1, 2, 2, 2))
    rings = ([], [])
    groups = []
    for street in range(streets):
        lefts = (1 + 2 * street, 5 + 2 * street)
        for ring, left, other_left in zip(rings, lefts, reversed(lefts), strict=True):
            oncoming = left + 1
            own = other_left + 1
            run = rng.choice(((left, oncoming), (oncoming, left), (oncoming,)))
            ring.append(run)
            arrow = [left] if left in run else []
            permitted = rng.choice(([own], [own], [oncoming], [own, oncoming], []))
            groups.append(_lanes(f"through {oncoming}", [oncoming]))
            if arrow or permitted:
                groups.append(_lanes(f"left {left}", arrow, permitted, f"through {oncoming}"))
    if streets == 2 and rng.random() < 0.4:
        through = groups[0]
        beyond = rng.choice([phase for ring in rings for phase in ring[1]])
        groups[0] = replace(through, phases=(*through.phases, beyond))
    return rings, groups


def _stages(rng):
    """One ring, in which a lane group may run in several stages."""
    stages = list(range(1, rng.randint(3, 5) + 1))
    cut = rng.choice((0, 0, rng.randrange(1, len(stages))))
    ring = [tuple(run) for run in (stages[:cut], stages[cut:]) if run]
    groups = [_lanes(f"stage {stage}", [stage]) for stage in stages]
    for name in "ab":
        oncoming = rng.sample(stages, rng.randint(1, len(stages) - 1))
        permitted = rng.sample(oncoming, rng.randint(1, len(oncoming)))
        arrow = [stage for stage in stages if stage not in oncoming and rng.random() < 0.3]
        groups.append(_lanes(f"through {name}", oncoming))
        groups.append(_lanes(f"left {name}", arrow, permitted, f"through {name}"))
    return [ring], groups


def _phase(rng, number):
    phase = Phase(
        number,
        min_green_s=rng.randint(5, 9),
        yellow_s=rng.choice((3, 3.5, 4.3)),
        red_clear_s=rng.choice((0, 1, 1.7)),
        max_green_s=rng.choice((None, None, None, 30, 45)),
        recall=rng.choice(("none", "none", "none", "none", "soft", "minimum", "maximum")),
        passage_s=2,
        locking=rng.random() < 0.5,
        dual_entry=rng.random() < 0.3,
        simultaneous_gap=rng.random() < 0.7,
    )
    if rng.random() < 0.3:
        return replace(phase, walk_s=5, ped_clear_s=12, push_button=True, leading_walk_s=rng.choice((0, 3)))
    return phase


def _corridor(rng, rings, groups):
    splits_s = {}
    cycle_s = 0
    for runs in zip(*rings, strict=True):
        length_s = 18 * max(map(len, runs)) + rng.randint(0, 10)
        cycle_s += length_s
        for run in runs:
            splits_s.update({phase: rng.choice((16, 16, 18)) for phase in run[:-1]})
            splits_s[run[-1]] = length_s - sum(splits_s[phase] for phase in run[:-1])
    signal = Signal(
        "Random",
        phases=tuple(_phase(rng, number) for number in sorted(splits_s)),
        background=(Background(1, 0, splits_s),),
        approaches=(Approach("in", 200),),
        lane_groups=tuple(replace(group, presence=(channel,)) for channel, group in enumerate(groups, 1)),
        rings=format_rings(rings),
    )
    return Corridor(1, "Random", (Pattern(1, cycle_s),), (signal,))
