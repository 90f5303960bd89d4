"""What `fleet status --json` and the corridor's page say of one node."""

from typing import Any

from edge_ctrl.fleet.caller import Answer
from edge_ctrl.live.summary import Summary
from edge_ctrl.modes import LADDER
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import digest
from edge_ctrl.site.shared import shared_digest
from firmware_bridge import schema

_MEANINGS = {reason.value: reason.meaning for reason in LADDER}


def meaning(summary: Summary) -> str:
    """A later release may have reasons that this one lacks."""
    return _MEANINGS.get(summary.reason, summary.reason)


class Overview:
    def __init__(self, corridor: Corridor) -> None:
        self._digest = digest(corridor).hex()
        self._shared_digest = shared_digest(corridor).hex()

    def of(self, answer: Answer) -> dict[str, Any]:
        summary = answer.summary
        if summary is None:
            return {"reachable": False, "mode": None, "reason": None, "version": None, "problem": answer.problem}
        facts = schema.dump(summary)
        version = facts.pop("release")
        return {
            "reachable": True,
            "version": version,
            "problem": answer.problem,
            "meaning": meaning(summary),
            "file": self._file(summary),
            **facts,
        }

    def _file(self, summary: Summary) -> str:
        """How the node's corridor file compares with the desk's."""
        if summary.digest == self._digest:
            return "same"
        return "compatible" if summary.shared_digest == self._shared_digest else "different"
