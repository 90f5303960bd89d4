"""The one exception that reaches a user as a message rather than a traceback."""


class InputError(Exception):
    """Bad input. The text names the file, the place, the cause and the fix."""
