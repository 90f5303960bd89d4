"""Gets a feed's bytes from a URL or a file, within a time and a size. Only the feed process calls it."""

import contextlib
import http.client
import signal
import urllib.error
import urllib.request
import zlib
from collections.abc import Iterator
from email.message import Message
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path
from urllib.parse import quote

from edge_ctrl import __version__
from edge_ctrl.gtfs.records import Assignment, FeedError
from edge_ctrl.site.bus_rules import KEY_MARK, is_url

MAX_FEED_BYTES = 16_000_000  # the feed's share of memory must hold three of these
_GZIP = b"\x1f\x8b"
_GZIP_WBITS = 16 + zlib.MAX_WBITS  # zlib's way to ask for a gzip header
_HTTP_FIXES = {401: "the API key", 403: "the API key", 429: "poll_s"}


class Fetcher:
    def __init__(self, assignment: Assignment) -> None:
        self._feed = assignment.feed
        self._folder = Path(assignment.folder)
        self._key = assignment.api_key
        # Built by hand, so that a redirect can lead only to HTTP or HTTPS.
        self._opener = urllib.request.OpenerDirector()
        for handler in (
            urllib.request.HTTPHandler(),
            urllib.request.HTTPSHandler(),
            urllib.request.HTTPRedirectHandler(),
            urllib.request.HTTPDefaultErrorHandler(),
            urllib.request.HTTPErrorProcessor(),
            urllib.request.UnknownHandler(),
        ):
            self._opener.add_handler(handler)

    def fetch(self, source: str) -> tuple[bytes, float | None]:
        """The bytes, and the time by the server's clock if it gave one. Raises FeedError."""
        server_s = None
        try:
            with _deadline(self._feed.timeout_s):
                if is_url(source):
                    data, server_s = self._download(source)
                else:
                    data = self._read(source)
            if data.startswith(_GZIP) and len(data) <= MAX_FEED_BYTES:
                data = zlib.decompressobj(wbits=_GZIP_WBITS).decompress(data, MAX_FEED_BYTES + 1)
        except urllib.error.HTTPError as error:
            error.close()
            fix = _HTTP_FIXES.get(error.code, "the URL")
            raise FeedError(f"answered with HTTP status {error.code}; check {fix}") from None
        except OSError as error:
            cause = error.reason if isinstance(error, urllib.error.URLError) else error
            why = getattr(cause, "strerror", None) or type(cause).__name__
            raise FeedError(f"cannot be read: {why}; check its address and the network") from None
        except (http.client.HTTPException, ValueError, zlib.error) as error:
            # Their messages may quote the URL, and with it the key.
            raise FeedError(f"sent a damaged reply ({type(error).__name__}); check the URL") from None
        if len(data) > MAX_FEED_BYTES:
            raise FeedError(f"is larger than the limit of {MAX_FEED_BYTES:,} bytes; use a feed of fewer routes")
        return data, server_s

    def _read(self, name: str) -> bytes:
        with (self._folder / name).open("rb") as file:
            return file.read(MAX_FEED_BYTES + 1)

    def _download(self, url: str) -> tuple[bytes, float | None]:
        headers = {"User-Agent": f"edge-ctrl/{__version__}", "Accept-Encoding": "gzip"}
        request = urllib.request.Request(url.replace(KEY_MARK, quote(self._key, safe="")), headers=headers)
        if self._feed.api_key_header:
            request.add_unredirected_header(self._feed.api_key_header, self._key)
        with self._opener.open(request) as response:
            return response.read(MAX_FEED_BYTES + 1), _server_s(response.headers)


def _server_s(headers: Message) -> float | None:
    date = parsedate_tz(headers.get("Date", ""))
    if date is None:
        return None
    # A cache either keeps the first Date and adds Age, or renews Date. Leaving Age out errs towards using the feed.
    with contextlib.suppress(OverflowError, ValueError):
        return float(mktime_tz(date))
    return None


@contextlib.contextmanager
def _deadline(seconds: float) -> Iterator[None]:
    """For the whole fetch: a socket's own timeout starts again with every byte that trickles in."""

    def expire(*_: object) -> None:
        raise FeedError(f"took longer than timeout_s = {seconds:g}; check the network, or raise it")

    signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
