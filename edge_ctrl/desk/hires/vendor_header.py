"""The lines of text with which Econolite and Trafficware start each log. Addresses in them are never contacted."""

import re

from edge_ctrl.desk.hires.log import Collector
from edge_ctrl.desk.sheet import whole_number

_LABELS = r"version ?#|intersection ?#|ip address|mac address|controller data log beginning|phases in use"
_HEADER_LINE = re.compile(rf"\d:\d\d.{{0,20}}[,;\t|][\" ]*(?:{_LABELS}|[\w.-]{{1,100}}\.datz?\b)", re.IGNORECASE)
_INTERSECTION = re.compile(r"intersection ?#[:\",;\t| ]*([^\",;\t|]*)", re.IGNORECASE)


def is_header_line(line: str) -> bool:
    return _HEADER_LINE.search(line) is not None


def device(line: str, collector: Collector, before: str) -> str:
    """The device whose events follow this line. `before` is the one whose events came before it."""
    found = _INTERSECTION.search(line)
    if found is None or not is_header_line(line):
        return before
    name = found[1].strip()
    number = whole_number(name)
    if number is None or name.count(".") > 1:
        return collector.device_at(name[:48])
    return str(number) if number else ""  # 0 is a number that nobody has set
