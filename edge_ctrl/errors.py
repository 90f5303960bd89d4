"""The one exception that reaches a user as a message rather than a traceback."""


class InputError(Exception):
    """Bad input. The text names the file, the place, the cause and the fix."""


def unreadable(path: object, error: OSError) -> InputError:
    fix = "check its permissions, or use sudo" if isinstance(error, PermissionError) else "check the path"
    return InputError(f"{path}: cannot be read: {error.strerror or error}; {fix}")
