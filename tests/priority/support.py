from dataclasses import replace

from edge_ctrl.priority import objects
from tests.support import ACTUATED, corridor

STRATEGIES = '[{ number = 1, approach = "SB" }, { number = 2, approach = "EB", route = "7" }]'
KEYS = f'address = "127.0.0.1:1", strategies = {STRATEGIES}'


def site(keys=KEYS, *changes, **options):
    """The actuated pair with no buses of its own, where West takes requests."""
    found = corridor(ACTUATED, 'mode = "active"', f'mode = "active"\npriority = {{ {keys} }}', *changes, **options)
    return replace(found, bus_routes=tuple(replace(route, buses_per_hour=0) for route in found.bus_routes))


def key(vehicle=b"1402", request_id=1, class_type=3, strategy=1):
    return objects.Key(request_id, vehicle.rjust(objects.VEHICLE_BYTES, b"\0"), class_type, 1, strategy).pack()


def times(service_s=20, departure_s=25):
    return objects.TIMES.pack(service_s, departure_s)
