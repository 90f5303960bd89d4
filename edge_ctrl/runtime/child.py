"""Ends a helper process."""

import subprocess


def kill(process: subprocess.Popen[bytes]) -> None:
    """It does not wait, because a process stuck on a dead disk would hold the loop."""
    process.kill()
    for pipe in filter(None, (process.stdin, process.stdout)):
        pipe.close()
