"""How a solve goes wrong."""


class SolveError(Exception):
    """No usable plan came back. An ordinary result: the caller falls back."""
