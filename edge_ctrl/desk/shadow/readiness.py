"""Whether one signal is ready to go live: a line for each condition, with what to do if it is not met."""

import statistics
from dataclasses import dataclass
from typing import Literal

from edge_ctrl.desk.shadow.agreement import differences
from edge_ctrl.desk.shadow.gain import Gain
from edge_ctrl.desk.shadow.watched import Watched
from edge_ctrl.modes import Mode, Reason
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.detection import detection_advice
from edge_ctrl.site.timing import timings

_LEAST_HOURS = 24
_LEAST_PATTERN_S = 1800
_RARE = 0.02  # as a share of the time, the traffic or the solves
_LEAST_HEARD = 0.95
_LEAST_PLANNING = 0.9
_SILENCES_PER_HOUR = 0.25
_SOLVE_QUANTILE = 0.99
_SOLVE_SHARE = 0.5  # of solve_limit_s, as `doctor` has it
_LEAST_FORECASTS = 6
_VOLUME_MARGIN = 0.1  # of the traffic, beyond twice what chance gives
_PLATOON_MARGIN = 1.2  # times the error of supposing even traffic
_BUS_ERROR_S = 5.0
_LEAST_BUS_SHARE = 0.5  # of the timetable, which is for the busy hours
_LEAST_BUSES = 4  # expected, before their absence means anything
_LISTED = 4
# Times in which no node may plan.
_EXCUSED = (Reason.FREE, Reason.PREEMPTION, Reason.FLASH, Reason.STOPPED, Reason.STUDY_OFF)

Verdict = Literal["pass", "fail", "unknown", "not needed"]


@dataclass(frozen=True)
class Check:
    check: str
    verdict: Verdict
    detail: str
    fix: str = ""


def is_ready(checks: list[Check]) -> bool:
    return all(one.verdict in ("pass", "not needed") for one in checks)


def readiness(corridor: Corridor, watched: Watched, gain: Gain | None) -> list[Check]:
    """`corridor` is the latest file."""
    at = corridor.index[watched.name]
    return [
        _hours(corridor, watched),
        _confirmed(corridor, at),
        _equal(corridor, at, watched),
        _healthy(watched),
        _sufficient(corridor, at),
        _neighbours(corridor, at, watched),
        _link(corridor, at, watched),
        _solver(corridor, watched),
        _planning(watched),
        _forecasts(watched),
        _buses(corridor, watched),
        _gain(watched, gain),
    ]


def _hours(corridor: Corridor, watched: Watched) -> Check:
    name = "hours watched"
    log = watched.log
    detail = f"{log.watched_s / 3600:,.1f} h"
    unseen = [str(number) for number in corridor.pattern if log.pattern_s[number] < _LEAST_PATTERN_S]
    if unseen:
        detail += f"; under {_LEAST_PATTERN_S // 60} minutes of pattern {', '.join(unseen)}"
    if unseen or log.watched_s < _LEAST_HOURS * 3600:
        fix = f"leave it in shadow mode for {_LEAST_HOURS} h or more, through every pattern"
        return Check(name, "fail", detail, fix)
    return Check(name, "pass", f"{detail}, through every pattern")


def _confirmed(corridor: Corridor, at: int) -> Check:
    name = "timings confirmed"
    if corridor.signals[at].timings_confirmed:
        return Check(name, "pass", "the file says so")
    fix = "compare the file with the controller's timing sheet, then set timings_confirmed = true"
    return Check(name, "fail", "the file says that they are not", fix)


def _equal(corridor: Corridor, at: int, watched: Watched) -> Check:
    name = "timings equal"
    log = watched.log
    known = timings(corridor, at)
    if log.share(log.reason_s[Reason.UNKNOWN_PATTERN]) > _RARE:
        detail = f"the controller runs {log.details.get(Reason.UNKNOWN_PATTERN) or 'a pattern'}, which the file lacks"
        return Check(name, "fail", detail, "add it to the file, with a background plan for every signal")
    compared = sorted(log.hellos.keys() & known.keys())
    if not compared:
        return Check(name, "unknown", "the cabinet never described a pattern of the file", "run `doctor`")
    found = [one for number in compared for one in differences(known[number], log.hellos[number])]
    if found:
        return Check(name, "fail", _some(found), "copy the controller's timing sheet into the file")
    return Check(name, "pass", f"all that the cabinet reports, in pattern {', '.join(map(str, compared))}")


def _healthy(watched: Watched) -> Check:
    name = "detectors healthy"
    if not watched.pulses:
        return Check(name, "unknown", "no traffic was counted", "watch for longer, and run `doctor`")
    shares = {channel: missed / watched.pulses for channel, missed in sorted(watched.missed.items())}
    failed = [
        f"detector {channel} was {_fault(watched, channel)} for {_percent(share)} of the traffic"
        for channel, share in shares.items()
        if share > _RARE
    ]
    if failed:
        return Check(name, "fail", _some(failed), "repair it, or correct its channel; `doctor` says how")
    if watched.doubts:
        return Check(name, "fail", _some(watched.doubts), "check the file's channels and saturation flows")
    return Check(name, "pass", f"none was out for over {_percent(_RARE)} of the traffic")


def _fault(watched: Watched, channel: int) -> str:
    fault = watched.faults[channel]
    return "in alarm" if fault == "alarm" else fault


def _sufficient(corridor: Corridor, at: int) -> Check:
    name = "detectors sufficient"
    advice = detection_advice(corridor, at)
    if advice.too_poor:
        return Check(name, "fail", advice.too_poor, advice.advice)
    return Check(name, "pass", "they allow a gain; `check` names any that is worth adding")


def _neighbours(corridor: Corridor, at: int, watched: Watched) -> Check:
    name = "neighbours heard"
    log = watched.log
    shares = {one: log.share(log.heard_s[one]) for one in corridor.signals[at].neighbours}
    if not shares:
        return Check(name, "not needed", "it has none")
    detail = " and ".join(f"{one} for {_percent(share)}" for one, share in shares.items()) + " of the time"
    if min(shares.values()) < _LEAST_HEARD:
        fix = "run `doctor` at both ends: it checks the network, the key, the corridor file and the clocks"
        return Check(name, "fail", detail, fix)
    return Check(name, "pass", detail)


def _link(corridor: Corridor, at: int, watched: Watched) -> Check:
    name = "link to the controller"
    log = watched.log
    manual = "set the controller and its link up as the NTCIP page of the manual says"
    if log.share(log.barred_s) > _RARE:
        return Check(name, "fail", f"for {_percent(log.share(log.barred_s))} of the time, {log.bar}", manual)
    if log.share(log.warned_s) > _RARE:
        return Check(name, "fail", f"for {_percent(log.share(log.warned_s))} of the time, {log.warning}", manual)
    if log.silences > max(1, _SILENCES_PER_HOUR * log.watched_s / 3600):
        fix = "check the cable and the cabinet's power, and run `doctor`"
        return Check(name, "fail", f"the cabinet fell silent {log.silences:,} times", fix)
    if corridor.signals[at].actuated and not all(hello.takes_windows for hello in log.hellos.values()):
        detail = "the cabinet takes only exact ends, so no phase would gap out; the estimate supposes that they do"
        return Check(name, "fail", detail, "give its firmware the protocol's windows, or use NTCIP")
    return Check(name, "pass", "steady, quick enough, and with nothing that would bar a command")


def _solver(corridor: Corridor, watched: Watched) -> Check:
    name = "solver quick enough"
    log = watched.log
    solves = log.solves_ms.total() + log.failed_solves
    fix = "check for heat or a weak supply, and other programs; or raise solve_limit_s"
    if log.failed_solves > _RARE * solves:
        return Check(name, "fail", f"{log.failed_solves:,} of {solves:,} solves failed or were late", fix)
    slow_ms = log.solve_ms(_SOLVE_QUANTILE)
    if not slow_ms:
        return Check(name, "unknown", "no solve was timed", "run `doctor` on the node's computer")
    limit_ms = 1000 * corridor.control.solve_limit_s
    detail = f"{_percent(_SOLVE_QUANTILE)} of {solves:,} solves took {slow_ms:,} ms or less; limit {limit_ms:,.0f}"
    if slow_ms > _SOLVE_SHARE * limit_ms:
        return Check(name, "fail", detail, fix)
    return Check(name, "pass", detail)


def _planning(watched: Watched) -> Check:
    name = "plans made"
    log = watched.log
    open_s = {reason: seconds for reason, seconds in log.reason_s.items() if reason not in _EXCUSED and seconds}
    idle_s = {reason: s for reason, s in open_s.items() if reason.mode not in (Mode.COORDINATED, Mode.ALONE)}
    if not open_s:
        return Check(name, "unknown", "the controller never ran a pattern", "watch it in coordination")
    share = 1 - sum(idle_s.values()) / sum(open_s.values())
    detail = f"it had a safe plan for {_percent(share)} of the time"
    if share < _LEAST_PLANNING:
        reason = max(idle_s, key=idle_s.__getitem__)
        fix = "see the fault log in this report, and run `doctor`"
        return Check(name, "fail", f"{detail}; otherwise mostly, {reason.meaning}", fix)
    return Check(name, "pass", detail)


def bus_errors_s(watched: Watched) -> list[float]:
    return [visit.forecast_error_s for visit in watched.visits if visit.forecast_error_s is not None]


def _forecasts(watched: Watched) -> Check:
    name = "forecasts good"
    volumes = {approach: one for approach, one in watched.volumes.items() if one.forecasts >= _LEAST_FORECASTS}
    if not volumes:
        return Check(name, "unknown", "too few could be checked", "watch for longer, with working detectors")
    wrong = [one for one, score in volumes.items() if score.error > 2 * score.yardstick + _VOLUME_MARGIN]
    if wrong:
        fix = "check those detectors for missed and false pulses"
        return Check(name, "fail", f"volumes were far off on {', '.join(wrong)}", fix)
    wrong = [one for one in volumes if watched.platoons[one].error > _PLATOON_MARGIN * watched.platoons[one].yardstick]
    if wrong:
        fix = "check length_m, speed_kmh and advance_m there, and that the controllers' clocks agree"
        return Check(name, "fail", f"platoons did not come when expected on {', '.join(wrong)}", fix)
    errors_s = [abs(error_s) for error_s in bus_errors_s(watched)]
    if len(errors_s) >= _LEAST_FORECASTS and statistics.median(errors_s) > _BUS_ERROR_S:
        detail = f"half of the buses came over {statistics.median(errors_s):.0f} s from their forecast"
        return Check(name, "fail", detail, "check the buses' speed_kmh, the bus stops, and the age of the feed")
    return Check(name, "pass", "all that could be checked were within their limits")


def _buses(corridor: Corridor, watched: Watched) -> Check:
    name = "buses seen"
    seen = sum(1 for visit in watched.visits if visit.near)
    routes = [route for route in corridor.bus_routes if any(signal == watched.name for signal, _ in route.path)]
    if not routes and not seen:
        return Check(name, "not needed", "the file has no route here")
    hours = watched.replayed_s / 3600
    expected = hours * sum(route.buses_per_hour for route in routes)
    detail = f"{seen:,} in {hours:,.1f} h" + (f"; the file's routes would bring {expected:,.0f}" if expected else "")
    if seen and seen >= _LEAST_BUS_SHARE * expected:
        return Check(name, "pass", detail)
    fix = "check the feed or the check-in detectors with `doctor`, and the routes' buses_per_hour"
    return Check(name, "fail" if expected >= _LEAST_BUSES else "unknown", detail, fix)


def _gain(watched: Watched, gain: Gain | None) -> Check:
    """By the total, since a signal may rightly lose a little for its neighbours' sake."""
    name = "no loss expected"
    if gain is None or watched.name not in gain.greens:
        fix = "report a whole quarter-hour in one pattern that every node watched, and simulate at least one"
        return Check(name, "unknown", "no estimate was made for this signal", fix)
    percent = gain.total.saved_percent
    detail = f"the model has {abs(percent):.0f} % {'less' if percent > 0 else 'more'} delay with the nodes in command"
    if gain.verdict == "gain":
        return Check(name, "pass", detail)
    if gain.verdict == "unclear":
        return Check(name, "pass", f"{detail}, which is too small or uneven to trust; only a study can tell")
    fix = "look over the file's [control] and [profile] settings and its detection; or leave the signal as it is"
    return Check(name, "fail", detail, fix)


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def _some(texts: list[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    more = f"; and {len(distinct) - _LISTED} more" if len(distinct) > _LISTED else ""
    return "; ".join(distinct[:_LISTED]) + more
