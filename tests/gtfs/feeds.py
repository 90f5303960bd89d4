"""Made-up feeds for the crossroads, a server for them, and a bus that just misses its green."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from google.transit import gtfs_realtime_pb2 as pb

from edge_ctrl.desk.sim.demand import Trip
from tests.support import ROOT, corridor, simulation

CROSSROADS = ROOT / "tests/data/crossroads.toml"
NOON_S = 1_750_000_000


def bus(south_m, east_m=0, name="b", trip="t", **more):
    """A vehicle this far from the junction; `more` are fields of it or of its position."""
    position = {key: more.pop(key) for key in ("bearing", "speed") if key in more}
    place = pb.Position(latitude=45 - south_m / 111_195, longitude=7 + east_m / 78_627, **position)
    trip = {"trip_id": trip, "route_id": "7"} if isinstance(trip, str) else trip
    return {"vehicle": pb.VehiclePosition(vehicle={"id": name}, position=place, trip=trip, **more)}


def feed(utc_s, *entities):
    header = {"gtfs_realtime_version": "2.0", "timestamp": int(utc_s)}
    entities = [{"id": str(n), **entity} for n, entity in enumerate(entities)]
    return pb.FeedMessage(header=header, entity=entities).SerializeToString()


def with_feed(keys):
    """Changes for `edited` and `corridor`."""
    return CROSSROADS, "[profile]", f"[feed]\n{keys}\n[profile]"


@contextlib.contextmanager
def serving(answer):
    """A loopback server. `answer(request)` returns the body, or None once it has replied by itself."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            with contextlib.suppress(ConnectionError):
                if (body := answer(self)) is not None:
                    self.send_response(200)
                    self.end_headers()
                    self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def unlucky_bus():
    """(a bus due 6 s after its green would end, how long it would wait if the node knew nothing of it)."""
    sim, green = simulation(corridor(CROSSROADS)), [False]
    sim.run(300, lambda: green.append(2 in sim.roadside.cabinets[0].lamps.green))
    due_s = 6 + next(second for second in range(120, 300) if green[second - 1] and not green[second])
    return Trip(due_s - 30, ((0, 1),), 1, "1402", "7"), green.index(True, due_s) - due_s
