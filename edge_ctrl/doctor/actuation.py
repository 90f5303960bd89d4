"""Checks of how the controller answers its detectors, and of what its cabinet can take."""

from collections.abc import Iterator

from edge_ctrl.doctor.finding import Finding, Verdict
from edge_ctrl.live.snapshot import CabinetNow, SettingsNow
from edge_ctrl.site.actuation import actuation, detector_wiring
from edge_ctrl.site.corridor import Corridor, Signal
from firmware_bridge.messages import Recall

_SAME_PASSAGE_S = 0.05  # a controller keeps tenths
_SAME_MAXIMUM_S = 0.95  # and whole seconds


def settings(cabinet: CabinetNow | None, signal: Signal) -> Finding:
    if cabinet is None:
        return Finding("actuation", Verdict.SKIPPED, "needs the cabinet")
    known = [theirs for theirs in cabinet.settings if theirs.number in signal.phase]
    if not known:
        return Finding("actuation", Verdict.SKIPPED, "the cabinet does not give its passages, recalls or maximums")
    differences = [difference for theirs in known for difference in _differences(signal, theirs)]
    if differences:
        fix = "copy them from the controller's timing sheet into the file"
        return Finding("actuation", Verdict.WARN, f"in the controller, {'; '.join(differences)}", fix)
    detail = "passages, recalls and maximums are as in the file" if signal.actuated else "pretimed, as in the file"
    return Finding("actuation", Verdict.OK, detail)


def windows(cabinet: CabinetNow | None, corridor: Corridor) -> Finding:
    """For a signal that the file says is actuated."""
    if cabinet is None or cabinet.takes_windows is None:
        return Finding("windows", Verdict.SKIPPED, "needs the cabinet's description of itself")
    if not cabinet.takes_windows:
        detail = "the cabinet takes only exact ends, so under command no phase will gap out"
        return Finding("windows", Verdict.WARN, detail, "give its firmware the protocol's windows, or use NTCIP")
    if corridor.control.model != "profile":
        detail = "the cabinet takes windows, but the platoon model plans only exact ends"
        return Finding("windows", Verdict.WARN, detail, 'set model = "profile"')
    return Finding("windows", Verdict.OK, "the cabinet takes them, so phases still gap out and are skipped")


def _differences(signal: Signal, theirs: SettingsNow) -> Iterator[str]:
    ours = actuation(signal, signal.phase[theirs.number], detector_wiring(signal))
    name = f"phase {theirs.number}"
    # With `may_skip`, a pretimed phase may be either on recall or off it.
    recalls = {ours.recall} if signal.actuated else {ours.recall, Recall.MAXIMUM}
    if theirs.recall not in recalls:
        yield f'{name} has recall = "{theirs.recall}", not "{ours.recall}"'
    if not signal.actuated:
        return
    passage_s = ours.passage_ms / 1000
    if theirs.recall != Recall.MAXIMUM and abs(theirs.passage_s - passage_s) > _SAME_PASSAGE_S:
        yield f"{name} has passage_s = {theirs.passage_s:g}, not {passage_s:g}"
    max_out_s = ours.max_green_ms / 1000
    if abs(theirs.max_out_s - max_out_s) > _SAME_MAXIMUM_S:
        yield f"{name} has max_out_s = {theirs.max_out_s:g}, not {max_out_s:g}"
