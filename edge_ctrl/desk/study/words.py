"""What a study's result says, in sentences for the page and the terminal."""

from collections.abc import Iterable, Iterator

from edge_ctrl.desk.study.change import Change
from edge_ctrl.desk.study.delay import is_measured
from edge_ctrl.desk.study.hours import HOUR_S
from edge_ctrl.desk.study.result import PERSON_DELAY, VOLUME, Result
from edge_ctrl.site.dates import iso_date
from edge_ctrl.site.study import Arm

WHOLE_DAY = 0.98  # of the usual day
_SELDOM_COMMANDED = 0.05  # of the time
_MOST_NAMED = 6
_MOST_DAYS = 365


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def _listed(names: Iterable[str]) -> str:
    listed = list(names)
    rest = f" and {len(listed) - _MOST_NAMED} more" if len(listed) > _MOST_NAMED else ""
    return ", ".join(listed[:_MOST_NAMED]) + rest


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}"


def signed(percent: float | None) -> str:
    if percent is None:
        return "-"
    return f"{percent:+.0f}%" if abs(percent) >= 10 else f"{percent:+.1f}%"


def interval(found: Change) -> str:
    if found.low is None:
        return "no interval"
    if found.high is None:
        return f"{signed(found.low)} or more"
    return f"{signed(found.low)} to {signed(found.high)}"


def more_days(found: Change) -> str:
    if found.shown or not found.more_days:
        return ""
    return f"over {_MOST_DAYS}" if found.more_days > _MOST_DAYS else f"about {found.more_days}"


def never_commanded(result: Result) -> bool:
    return bool(result.used(Arm.ON)) and result.commanded_share(Arm.ON) < _SELDOM_COMMANDED


def headline(result: Result) -> str:
    found = result.changes.get(PERSON_DELAY)
    if min(len(result.used(arm)) for arm in Arm) < 2:
        return "Nothing is shown yet: a comparison needs at least two days on and two days off."
    if never_commanded(result):
        return "Nothing is shown: the nodes hardly ever commanded the signals, so the two kinds of day were alike."
    if found is None or found.percent is None or found.low is None:
        return "Nothing is shown about person delay: too few days have detector events or bus reports."
    if not found.shown:
        difference = f"The difference, {signed(found.percent)}, may be chance (95 % interval: {interval(found)})."
        return f"No change in person delay is shown. {difference}"
    way = "less" if found.percent < 0 else "more"
    return f"People were delayed {abs(found.percent):.0f}% {way} with edge-ctrl on (95 % interval: {interval(found)})."


def outlook(result: Result) -> str:
    """How many days are still to come, and how many are needed."""
    left = len(result.arms) - len(result.due)
    planned = f"The schedule has {counted(left, 'more day')}." if left else "The schedule is complete."
    found = result.changes.get(PERSON_DELAY)
    if found is None or found.more_days is None or never_commanded(result):
        return planned
    if found.shown:
        early = " Let it finish: stopping at a good moment overstates the gain." if left else ""
        return f"No more days are needed to show this. {planned}{early}"
    size = f"a change of {found.sought_percent or 0:.0f}%"
    if not found.more_days:
        return f"These days were enough to show {size}. {planned}"
    return f"More days needed for a good chance of showing {size}: {more_days(found)}, half of them on. {planned}"


def cautions(result: Result) -> list[str]:
    return [*_about_control(result), *_about_days(result), *_about_detection(result), *_about_files(result)]


def _about_control(result: Result) -> Iterator[str]:
    on_days = result.used(Arm.ON)
    shadows = [
        name for name, own in result.recorded.signals.items() if any(day in own and own[day].shadow for day in on_days)
    ]
    if shadows:
        yield f"In shadow mode on some or all on days, and so commanding nothing: {_listed(shadows)}."
    if result.fell_back:
        days = f"{len(result.fell_back)} of the {len(on_days)} on days"
        yield f"A node fell back to its controller on {days}. They still count as on."
    if (share := result.commanded_share(Arm.OFF)) >= _SELDOM_COMMANDED:
        yield f"The signals were commanded for {share:.0%} of the off days' time, which makes any change look smaller."
    volume = result.changes.get(VOLUME)
    if volume and volume.shown:
        text = f"Traffic differed by {signed(volume.percent)} on the on days, more than is usual by chance."
        plain = result.compare(PERSON_DELAY, result.arms, for_traffic=False) if PERSON_DELAY in result.values else None
        if plain and result.changes[PERSON_DELAY].for_traffic:
            text += f" With no allowance for it, person delay changed by {signed(plain.percent)} ({interval(plain)})."
        yield text


def _about_days(result: Result) -> Iterator[str]:
    on = result.left_out(Arm.ON)
    off = result.left_out(Arm.OFF)
    if on or off:
        dates = _listed(map(iso_date, sorted(on + off)))
        days = f"{counted(len(on), 'on day')} and {counted(len(off), 'off day')}"
        yield f"Left out, with too little recorded: {days} ({dates})."
    if result.days.shares and not result.days.usual_s:
        yield "No hour of the day was recorded on most days, so the days cannot be compared."
    if parts := sum(1 for day in result.days.used if result.days.shares[day] < WHOLE_DAY):
        yield f"Scaled up to a whole day, for lack of a signal or of some time: {counted(parts, 'day')}."
    absent = [name for name in result.recorded.corridor.index if name not in result.days.signals]
    if absent and result.days.used:
        yield f"Not in the result, for lack of usable recordings on most days: {_listed(absent)}."


def _about_detection(result: Result) -> Iterator[str]:
    queues = result.changes.get("split_failures")
    if queues and result.measures["split_failures"].verdict(queues) == "worse":
        yield "More greens left a queue on the on days. The estimate misses some of that delay, and so favours them."
    if failures := result.days.failures:
        places = _listed(dict.fromkeys(f"{one.signal} channel {one.channel}" for one in failures))
        days = counted(len({one.day for one in failures}), "day")
        yield f"A detector gave no pulse on {days} ({places}). Its signal is left out of those days."
    signals = [signal for signal in result.recorded.corridor.signals if signal.name in result.days.signals]
    unseen = [
        f"{signal.name} {group.name}"
        for signal in signals
        for index, group in enumerate(signal.lane_groups)
        if not is_measured(signal, index) and not group.bus_only
    ]
    if unseen:
        yield f"Person delay leaves out lanes with no detector, and delay may have moved there: {_listed(unseen)}."
    silent = [
        f"{signal.name} channel {channel}"
        for signal in signals
        for channel in signal.channels
        if not any(day.pulses[channel] for day in result.recorded.signals[signal.name].values())
    ]
    if silent:
        yield f"No pulse on any day, so the delay there is wrong or missing: {_listed(silent)}."
    if no_buses := sum(1 for count in result.values.get("buses", {}).values() if not count):
        yield f"No bus was reported on {counted(no_buses, 'day')}. If buses ran then, their delay is missing."


def _about_files(result: Result) -> Iterator[str]:
    recorded = result.recorded
    if recorded.undated_s >= HOUR_S / 60:
        hours = f"{recorded.undated_s / HOUR_S:.2f} signal-hours"
        yield f"Left out, since a computer's clock disagreed with its controller's: {hours}."
    if recorded.other_files:
        yield f"Left out, as not part of this study: {counted(recorded.other_files, 'recording')}."
    if recorded.damaged_files:
        yield f"Damaged, and read around the damage: {counted(recorded.damaged_files, 'recording')}."
    if recorded.editions > 1:
        yield f"The recordings hold {recorded.editions} versions of the corridor file, and the result is their average."
