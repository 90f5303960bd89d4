"""NTCIP 1211's priority request server, without its I/O. `docs/priority-requests.md` describes it."""
