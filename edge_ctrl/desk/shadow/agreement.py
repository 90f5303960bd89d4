"""Where a controller's timing differs from the corridor file's, either way."""

from collections.abc import Iterator

from edge_ctrl.cabinet_link import mismatch
from edge_ctrl.site.actuation import actuation, detector_wiring
from edge_ctrl.site.corridor import Signal
from edge_ctrl.site.timing import Timing, limits
from firmware_bridge.messages import Hello, PhaseSettings, Recall
from firmware_bridge.rings import PhaseLimits

_SAME_PASSAGE_S = 0.05  # a controller keeps tenths
_SAME_MAXIMUM_S = 0.95  # and whole seconds
_TIMES = ("min_green", "yellow", "red_clear", "walk", "ped_clear")


def differences(timing: Timing, hello: Hello) -> list[str]:
    """A node minds only what the file allows and the controller does not. But any difference spoils its forecasts."""
    if fault := mismatch(timing, hello):
        return [fault]
    signal = timing.signal
    found = [one for theirs in hello.phases for one in _time_differences(signal, theirs)]
    for settings in hello.settings.phases if hello.settings else ():
        if settings.phase in signal.phase:
            found += actuation_differences(signal, settings)
    return [f"{one} in the controller" for one in found]


def _time_differences(signal: Signal, theirs: PhaseLimits) -> Iterator[str]:
    ours = limits(signal.phase[theirs.phase])
    for name in _TIMES:
        their_ms = getattr(theirs, f"{name}_ms")
        our_ms = getattr(ours, f"{name}_ms")
        # Controllers keep greens and walks in whole seconds, and a file may ask for a fraction more.
        if our_ms - their_ms >= (100 if name in ("yellow", "red_clear") else 1000):
            yield f"phase {theirs.phase} has {name}_s = {their_ms / 1000:g}, not {our_ms / 1000:g}"


def actuation_differences(signal: Signal, theirs: PhaseSettings) -> Iterator[str]:
    ours = actuation(signal, signal.phase[theirs.phase], detector_wiring(signal))
    name = f"phase {theirs.phase}"
    # With `may_skip`, a pretimed phase may be either on recall or off it.
    recalls = {ours.recall} if signal.actuated else {ours.recall, Recall.MAXIMUM}
    if theirs.recall not in recalls:
        yield f'{name} has recall = "{theirs.recall}", not "{ours.recall}"'
    if not signal.actuated:
        return
    their_passage_s = theirs.passage_ms / 1000
    our_passage_s = ours.passage_ms / 1000
    if theirs.recall != Recall.MAXIMUM and abs(their_passage_s - our_passage_s) > _SAME_PASSAGE_S:
        yield f"{name} has passage_s = {their_passage_s:g}, not {our_passage_s:g}"
    their_max_s = theirs.max_green_ms / 1000
    our_max_s = ours.max_green_ms / 1000
    if abs(their_max_s - our_max_s) > _SAME_MAXIMUM_S:
        yield f"{name} has max_out_s = {their_max_s:g}, not {our_max_s:g}"
