"""Turns a request's bytes into a response's. Only GET and HEAD exist, so nothing can be changed."""

import functools
import ipaddress
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from edge_ctrl.live.metrics import format_metrics
from edge_ctrl.live.snapshot import Snapshot
from firmware_bridge import schema

Shown = TypeVar("Shown")
Routes = Mapping[str, tuple[str, Callable[[Shown], str]]]  # by path: the content type, and how to make the content

MAX_REQUEST_BYTES = 8192
_POLICY = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:"


@functools.cache
def asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


SHARED_ROUTES: Routes[Any] = {
    "/page.css": ("text/css", lambda _: asset("page.css")),
    "/common.js": ("text/javascript", lambda _: asset("common.js")),
}
_ROUTES: Routes[Snapshot] = {
    **SHARED_ROUTES,
    "/": ("text/html", lambda _: asset("page.html")),
    "/page.js": ("text/javascript", lambda _: asset("page.js")),
    "/status.json": ("application/json", lambda now: json.dumps(schema.dump(now))),
    "/metrics": ("text/plain; version=0.0.4", format_metrics),
}


def respond(request: bytes, now: Snapshot, loopback: bool) -> bytes | None:
    """For a node's own page."""
    return route(request, _ROUTES, now, loopback)


def route(request: bytes, routes: Routes[Shown], now: Shown, loopback: bool) -> bytes | None:
    """None while the request is unfinished."""
    head, ended, _ = request.replace(b"\r\n", b"\n").partition(b"\n\n")
    if len(head) > MAX_REQUEST_BYTES:
        return _response("431 Request Header Fields Too Large")
    if not ended:
        return None
    request_line, *headers = head.decode("latin-1").split("\n")
    words = request_line.split()
    if len(words) != 3 or not words[2].startswith("HTTP/1."):
        return _response("400 Bad Request")
    method, target, _ = words
    if method not in ("GET", "HEAD"):
        return _response("405 Method Not Allowed")
    hosts = [line[len("host:") :] for line in headers if line.lower().startswith("host:")]
    # A web site can point its own name at loopback, and a visitor's browser would then read the page for it.
    if loopback and not all(_is_local(host) for host in hosts):
        return _response("421 Misdirected Request")
    path, _, _ = target.partition("?")
    if path not in routes:
        return _response("404 Not Found")
    content_type, render = routes[path]
    return _response("200 OK", content_type, render(now), head_only=method == "HEAD")


def _is_local(host: str) -> bool:
    host = host.strip().lower()
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    try:
        return name == "localhost" or bool(ipaddress.ip_address(name))
    except ValueError:
        return False


def _response(status: str, kind: str = "text/plain", text: str | None = None, head_only: bool = False) -> bytes:
    body = (f"{status}\n" if text is None else text).encode(errors="replace")
    headers = {
        "Content-Type": f"{kind}; charset=utf-8",
        "Content-Length": len(body),
        "Allow": "GET, HEAD",
        "Cache-Control": "no-store",
        "Connection": "close",
        "Content-Security-Policy": _POLICY,
        "X-Content-Type-Options": "nosniff",
    }
    lines = [f"HTTP/1.1 {status}", *(f"{name}: {value}" for name, value in headers.items()), "", ""]
    return "\r\n".join(lines).encode() + (b"" if head_only else body)
