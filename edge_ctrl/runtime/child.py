"""How the solver's and the feed's processes end: only when the node says so."""

import signal
import subprocess


def leave_stopping_to_parent() -> None:
    """Ctrl-C and a shutdown may reach the whole process group, while the node still has a signal to hand back."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)


def kill(process: subprocess.Popen[bytes]) -> None:
    """It does not wait, because a process stuck on a dead disk would hold the loop."""
    process.kill()
    for pipe in (process.stdin, process.stdout):
        if pipe:
            pipe.close()
