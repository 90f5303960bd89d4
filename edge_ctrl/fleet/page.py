"""One read-only page of every node. It only ever asks for their status."""

import json
import time
from collections.abc import Sequence

from edge_ctrl.fleet.caller import Answer, Caller
from edge_ctrl.fleet.overview import Overview
from edge_ctrl.fleet.streets import LampLog, layout
from edge_ctrl.live.http import SHARED_ROUTES, Routes, asset, route
from edge_ctrl.peers.orders import Order
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.network import Chain

PERIOD_S = 1.0
_WAIT_S = 2.0
_BELIEVED_S = 5.0  # so that one lost exchange is no event

_ROUTES: Routes[str] = {
    **SHARED_ROUTES,
    "/": ("text/html", lambda _: asset("fleet.html")),
    "/fleet.js": ("text/javascript", lambda _: asset("fleet.js")),
    "/streets.js": ("text/javascript", lambda _: asset("streets.js")),
    "/fleet.json": ("application/json", lambda latest: latest),
}


def respond(request: bytes, latest: str, loopback: bool) -> bytes | None:
    return route(request, _ROUTES, latest, loopback)


class Board:
    """`latest` is the page's JSON, for the server's thread to read."""

    def __init__(self, corridor: Corridor, caller: Caller, names: list[str], routes: Sequence[Chain] = ()) -> None:
        self._corridor = corridor
        self._caller = caller
        self._overview = Overview(corridor)
        self._answers = dict.fromkeys(names, Answer(None, "not asked yet"))
        self._heard_s: dict[str, float] = {}
        self._layout = layout(corridor, routes)
        self._lamps = {name: LampLog() for name in names}
        self._round = 0
        self.latest = self._json()

    def refresh(self) -> None:
        answers = self._caller.ask(Order.STATUS, list(self._answers), _WAIT_S)
        now_s = time.monotonic()
        for name, answer in answers.items():
            if answer.summary:
                self._heard_s[name] = now_s
                self._lamps[name].note(answer.summary, now_s)
            if answer.summary or now_s - self._heard_s.get(name, float("-inf")) > _BELIEVED_S:
                self._answers[name] = answer
        self._round += 1
        self.latest = self._json()

    def _json(self) -> str:
        # A list, since a browser would sort names that are numbers.
        nodes = []
        for name, answer in self._answers.items():
            title = self._corridor.signals[self._corridor.index[name]].title or ""
            greens = self._lamps[name].as_data(time.monotonic())
            nodes.append({"name": name, "title": title, **self._overview.of(answer), "greens": greens})
        return json.dumps({"corridor": self._corridor.name, "round": self._round, "nodes": nodes, "map": self._layout})
