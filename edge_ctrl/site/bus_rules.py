"""What makes a bus feed, and the approaches that it and check-in detectors use, consistent."""

import re
from itertools import pairwise
from urllib.parse import parse_qsl, urlsplit

from edge_ctrl.site.corridor import Approach, Feed, Signal
from edge_ctrl.site.geometry import apart_m
from firmware_bridge.schema import SchemaError

KEY_MARK = "{key}"
_MAX_LINE_M = 5000
_JUNCTION_M = 500  # wide enough for an interchange under one controller
_SECRET = re.compile(r"key$|token|secret|passw", re.IGNORECASE)


def is_url(source: str) -> bool:
    return "://" in source


def with_swap_hint(error: SchemaError) -> SchemaError:
    """Most longitudes in America and Asia are out of range as latitudes."""
    if {"position", "points"}.isdisjoint(error.path) or not error.cause.endswith("-90 to 90"):
        return error
    return SchemaError(f"{error.cause}, and check that latitude and longitude are not swapped", *error.path)


def check_approach(signal: Signal, approach: Approach) -> None:
    if bool(approach.check_in) != (approach.check_in_m is not None):
        key = "check_in_m" if approach.check_in else "check_in"
        raise SchemaError("a check-in detector needs both check_in and check_in_m; add it", key)
    if approach.check_out and not approach.check_in:
        raise SchemaError("needs check_in as well; add it, or remove this key", "check_out")
    if approach.points:
        _check_points(signal, approach)


def _check_points(signal: Signal, approach: Approach) -> None:
    steps_m = [apart_m(point, following) for point, following in pairwise(approach.points)]
    if min(steps_m, default=0) < 1:
        raise SchemaError("needs two or more points, a metre or more apart; the last is the stop line", "points")
    if sum(steps_m) > _MAX_LINE_M:
        cause = f"make a line of {sum(steps_m):,.0f} m, over {_MAX_LINE_M:,}; write each as [latitude, longitude]"
        raise SchemaError(cause, "points")
    for other in signal.approaches:
        if other is approach or not other.points:
            continue
        other_stop_line = other.points[-1]
        start_m = apart_m(approach.points[0], other_stop_line)
        end_m = apart_m(approach.points[-1], other_stop_line)
        if end_m > _JUNCTION_M:
            raise SchemaError(f'end {end_m:,.0f} m from those of "{other.name}"; end both at the stop line', "points")
        if start_m < end_m / 2:
            raise SchemaError("lead away from the junction; list them as driven, ending at the stop line", "points")


def check_feed(feed: Feed) -> None:
    given = {"positions": feed.positions, "trip_updates": feed.trip_updates}
    sources = {key: text for key, text in given.items() if text is not None}
    if feed.timetable is not None and (is_url(feed.timetable) or _source_fault(feed.timetable)):
        raise SchemaError("is not a file name; download the GTFS zip, and name that", "feed", "timetable")
    if feed != Feed(timetable=feed.timetable) and feed.positions is None:
        raise SchemaError("is missing; add the URL or file of the vehicle positions", "feed", "positions")
    for key, text in sources.items():
        if cause := _source_fault(text):
            raise SchemaError(cause, "feed", key)
    if feed.api_key_header is not None and not re.fullmatch(r"[A-Za-z0-9_-]+", feed.api_key_header):
        raise SchemaError('is not the name of a header; write one like "x-api-key"', "feed", "api_key_header")
    wanted = feed.api_key_header is not None or any(KEY_MARK in text for text in sources.values())
    if wanted and feed.api_key_file is None:
        raise SchemaError("is missing; name the file that holds the API key", "feed", "api_key_file")
    if feed.api_key_file is not None and not wanted:
        raise SchemaError(f"is never sent; put {KEY_MARK} in the URL, or add api_key_header", "feed", "api_key_file")


def _source_fault(text: str) -> str:
    """It never quotes the text, which may hold a secret."""
    if not text.strip() or not text.isprintable():
        return "is not a URL or a file name; give one"
    if not is_url(text):
        return ""
    try:
        url = urlsplit(text)
        usable = url.scheme in ("http", "https") and url.hostname and url.port != 0
    except ValueError:
        usable = False
    if not usable or not text.isascii() or " " in text:
        return "is not a usable URL; write it like https://example.org/positions.pb, or give a file name"
    secret = any(_SECRET.search(name) and value != KEY_MARK for name, value in parse_qsl(url.query))
    if secret or "@" in url.netloc:
        return f"holds a secret, and this file is copied into recordings; write {KEY_MARK} and use api_key_file"
    return ""
