"""A made-up agency's static feed. Places are (metres east, metres north) of an origin, on a grid that may be turned."""

import cmath
import csv
import io
import math
import zipfile
from itertools import pairwise

from edge_ctrl.gtfs.schedule import time_text
from edge_ctrl.site.geometry import displaced

HEADINGS = {
    "agency": "agency_name,agency_url,agency_timezone",
    "routes": "route_id,route_short_name,route_type",
    "stops": "stop_id,stop_name,stop_lat,stop_lon",
    "trips": "route_id,service_id,trip_id,direction_id,shape_id",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
    "calendar_dates": "service_id,date,exception_type",
    "frequencies": "trip_id,start_time,end_time,headway_secs,exact_times",
    "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence",
}
SPEED_MPS = 5
HOUR_S = 3600


def every(minutes, from_h=5, until_h=23):
    return range(from_h * HOUR_S, until_h * HOUR_S, 60 * minutes)


class City:
    def __init__(self, origin=(37.85, -122.28), turned_deg=0, zone="America/Los_Angeles", years=(2025, 2025)):
        self._origin = origin
        self._turn = cmath.rect(1, -math.radians(turned_deg))
        self.tables = {name: [] for name in HEADINGS}
        self.tables["agency"].append(["City Transit", "http://127.0.0.1/", zone])
        dates = [f"{years[0]}0101", f"{years[1]}1231"]
        self.tables["calendar"] = [["week", 1, 1, 1, 1, 1, 0, 0, *dates], ["end", 0, 0, 0, 0, 0, 1, 1, *dates]]
        self._lines = 0

    def point(self, east_m, north_m):
        spot = complex(east_m, north_m) * self._turn
        return [round(degrees, 6) for degrees in displaced(self._origin, spot.real, spot.imag)]

    def line(self, route, corners, stops, starts_s, service="week", kind=3, direction=0):
        """Trips are named ROUTE-LINE-HH:MM, and stops by their places. `corners` give the shape."""
        self._lines += 1
        shape = f"shape {self._lines}"
        self._add("routes", [route, route.split("-")[0], kind])
        spots = [complex(*corner) for corner in corners]
        dense = [start + (end - start) * n / 8 for start, end in pairwise(spots) for n in range(9)]
        self.tables["shapes"] += [[shape, *self.point(one.real, one.imag), n] for n, one in enumerate(dense)]
        times_s = [0]
        for last, stop in pairwise(stops):
            times_s.append(times_s[-1] + round(math.dist(last, stop) / SPEED_MPS))
        for stop in stops:
            self._add("stops", ["{}/{}".format(*stop), 'Main, "the" Street', *self.point(*stop)])
        for start_s in starts_s:
            trip = f"{route}-{self._lines}-{time_text(start_s)[:5]}"
            self.tables["trips"].append([route, service, trip, direction, shape])
            for n, stop in enumerate(stops):
                time = time_text(start_s + times_s[n])
                self.tables["stop_times"].append([trip, time, time, "{}/{}".format(*stop), 10 * (n + 1)])

    def _add(self, table, row):
        if row not in self.tables[table]:
            self.tables[table].append(row)

    def texts(self, **dialect):
        texts = {}
        for name, rows in self.tables.items():
            if rows:
                text = io.StringIO()
                csv.writer(text, **dialect).writerows([HEADINGS[name].split(","), *rows])
                texts[f"{name}.txt"] = text.getvalue()
        return texts

    def save(self, path):
        return zipped(path, self.texts())


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path
