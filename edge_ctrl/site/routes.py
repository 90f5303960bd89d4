"""Ways through a corridor, for time-space diagrams: its streets, its bus routes, and any that a user names."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from edge_ctrl.errors import InputError
from edge_ctrl.site import links, network
from edge_ctrl.site.corridor import Corridor, LaneGroup
from edge_ctrl.site.network import Chain
from firmware_bridge.schema import suggest

_UNKNOWN_LINK_M = 300.0
_THERE_AND_BACK = ("this way", "the other way")


def streets(corridor: Corridor) -> list[Chain]:
    if not network.is_network(corridor):
        return [Chain(corridor.name, tuple(range(len(corridor.signals))), corridor.directions)]
    return [chain for chain in network.chains(corridor) if len(chain.signals) > 1]


def bus_routes(corridor: Corridor) -> list[Chain]:
    """Each name once, by its longest path."""
    found: dict[str, Chain] = {}
    for route in sorted(corridor.bus_routes, key=lambda route: -len(route.path)):
        signals = tuple(corridor.index[name] for name, _ in route.path)
        if 1 < len(signals) == len(set(signals)):
            found.setdefault(route.name, Chain(f"Bus route {route.name}", signals, _THERE_AND_BACK))
    return list(found.values())


def find(corridor: Corridor, text: str) -> Chain:
    """By the name of an arterial or a bus route, or else by signals to pass, with commas between."""
    named = {chain.name.removeprefix("Bus route "): chain for chain in bus_routes(corridor)}
    named |= {chain.name: chain for chain in streets(corridor)}
    if text.strip() in named:
        return named[text.strip()]
    try:
        passed = signals_named(corridor, text.split(","), also=list(named))
    except ValueError as error:
        raise InputError(f"--route: {error}") from None
    signals = [corridor.index[passed[0]]]
    for name in passed[1:]:
        signals += _fewest_links(corridor, signals[-1], corridor.index[name])
    if len(signals) < 2 or len(set(signals)) < len(signals):
        raise InputError(f'--route: "{text}" must pass two signals or more, and none twice; name them in order')
    return Chain(f"{passed[0]} to {passed[-1]}", tuple(signals), _THERE_AND_BACK)


def signals_named(corridor: Corridor, pieces: Sequence[str], also: Sequence[str] = ()) -> list[str]:
    """`pieces` are what lay between commas, and a name may hold commas of its own. Raises ValueError."""
    names = []
    while pieces:
        joined = {",".join(pieces[:count]).strip(): count for count in range(len(pieces), 0, -1)}
        name = next((one for one in joined if one in corridor.index), None)
        if name is None:
            asked = pieces[0].strip()
            raise ValueError(f'there is no signal "{asked}"; {suggest(asked, [*corridor.index, *also])}')
        names.append(name)
        pieces = pieces[joined[name] :]
    return names


def _fewest_links(corridor: Corridor, origin: int, destination: int) -> list[int]:
    """The signals after the origin."""
    hops = network.hops_from(corridor, destination)
    if origin not in hops:
        ends = " and ".join(f'"{corridor.signals[at].name}"' for at in (origin, destination))
        raise InputError(f"--route: no chain of neighbours joins {ends}; draw them apart")
    way = [origin]
    while way[-1] != destination:
        way.append(min(corridor.neighbours(way[-1]), key=hops.__getitem__))
    return way[1:]


def link_m(corridor: Corridor, first: int, second: int) -> float:
    approach = links.approach_from(corridor, first, second) or links.approach_from(corridor, second, first)
    return approach.length_m if approach else _UNKNOWN_LINK_M


def distances_m(corridor: Corridor, route: Chain) -> dict[int, float]:
    """Of each signal, from the first."""
    lengths_m = (link_m(corridor, *two) for two in pairwise(route.signals))
    return dict(zip(route.signals, [0.0, *accumulate(lengths_m)], strict=True))


def lane_group(corridor: Corridor, route: Chain, at: int, step: int) -> LaneGroup:
    """That of a driver who follows the route (`step` 1) or comes the other way (-1), turning where it turns."""
    signal = corridor.signals[at]
    before = route.beside(at, -step)
    after = route.beside(at, step)
    approach = None if before is None else links.approach_from(corridor, before, at)
    if approach and after is not None:
        onward_name = corridor.signals[after].name
        own = [signal.lane_groups[index] for index in signal.groups_on[approach.name]]
        if going_on := [group for group in own if group.onward.get(onward_name)]:
            return max(going_on, key=lambda group: group.flow_vph * group.onward[onward_name])
    return signal.lane_groups[links.arterial_group(corridor, at, step, route)]
