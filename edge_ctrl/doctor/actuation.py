"""Checks of how the controller answers its detectors, and of what its cabinet can take."""

from edge_ctrl.desk.shadow.agreement import actuation_differences
from edge_ctrl.doctor.finding import Finding, Verdict
from edge_ctrl.live.snapshot import CabinetNow, SettingsNow
from edge_ctrl.site.corridor import Corridor, Signal
from firmware_bridge.messages import PhaseSettings, Recall


def settings(cabinet: CabinetNow | None, signal: Signal) -> Finding:
    if cabinet is None:
        return Finding("actuation", Verdict.SKIPPED, "needs the cabinet")
    known = [theirs for theirs in cabinet.settings if theirs.number in signal.phase]
    if not known:
        return Finding("actuation", Verdict.SKIPPED, "the cabinet does not give its passages, recalls or maximums")
    differences = [difference for theirs in known for difference in actuation_differences(signal, _as_sent(theirs))]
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


def _as_sent(theirs: SettingsNow) -> PhaseSettings:
    passage_ms = round(1000 * theirs.passage_s)
    return PhaseSettings(theirs.number, passage_ms, round(1000 * theirs.max_out_s), Recall(theirs.recall))
