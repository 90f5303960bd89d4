"""All that shadow recordings say about going live, and the same as plain data."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from itertools import count

from edge_ctrl.desk.shadow.buses import Visit
from edge_ctrl.desk.shadow.forecasts import Score
from edge_ctrl.desk.shadow.gain import Change, Gain, PhaseGreens, estimate
from edge_ctrl.desk.shadow.readiness import Check, bus_errors_s, is_ready, readiness
from edge_ctrl.desk.shadow.samples import sample
from edge_ctrl.desk.shadow.watched import READ_BYTES, Period, Watched, newest, watch
from edge_ctrl.recording.reader import Recording
from edge_ctrl.site.corridor import Corridor

SAMPLES = 8

Progress = Callable[[str, int, int], None]  # what, how many are done, and of how many


@dataclass(frozen=True)
class Assessment:
    corridor: Corridor
    signals: list[Watched]  # in street order
    gain: Gain | None
    checks: dict[str, list[Check]]  # by signal


def assess(
    corridor: Corridor, by_signal: Sequence[Sequence[Recording]], period: Period, samples: int, progress: Progress
) -> Assessment | None:
    """Each signal's recordings come oldest first. None if no node watched in shadow mode."""
    chosen = [newest([one for one in own if one.header.shadow], READ_BYTES) for own in by_signal]
    file_done = _counter(progress, "shadow file", sum(map(len, chosen)))
    signals = [watch(own, period, file_done) for own in chosen if own]
    signals = [one for one in signals if one.log.watched_s]
    if not signals:
        return None
    gain = None
    sampling = sample(corridor, signals, samples) if samples else None
    if sampling and sampling.samples:
        gain = estimate(corridor, sampling, _counter(progress, "simulated quarter-hour", len(sampling.samples)))
    return Assessment(corridor, signals, gain, {one.name: readiness(corridor, one, gain) for one in signals})


def _counter(progress: Progress, label: str, total: int) -> Callable[[], None]:
    done = count(1)
    return lambda: progress(label, next(done), total)


def as_data(assessment: Assessment) -> dict[str, object]:
    gain = assessment.gain
    signals = {}
    for one in assessment.signals:
        checks = assessment.checks[one.name]
        signals[one.name] = {
            "ready": is_ready(checks),
            "checks": [asdict(check) for check in checks],
            "hours": round(one.log.watched_s / 3600, 2),
            "main_street_ends": {
                name: {"greens": shift.greens, "mean_s": round(shift.mean_s, 1)}
                for name, shift in vars(one.yields).items()
            },
            "greens": _greens(gain.greens[one.name]) if gain and one.name in gain.greens else None,
            "forecasts": _forecasts(one),
            "buses": [_visit(visit) for visit in one.visits if visit.near],
        }
    return {
        "ready": all(map(is_ready, assessment.checks.values())),
        "estimate": _estimate(gain) if gain else None,
        "signals": signals,
    }


def _estimate(gain: Gain) -> dict[str, object]:
    return {
        "verdict": gain.verdict,
        "hours": gain.hours,
        **_change(gain.total),
        "cars": _change(gain.cars),
        "buses": _change(gain.buses),
        "signals": {name: _change(change) for name, change in gain.by_signal.items()},
        "samples": [
            {"start": _time(one.start_s), "pattern": one.pattern, **_change(change)} for one, change in gain.by_sample
        ],
    }


def _change(change: Change) -> dict[str, float]:
    return {
        "controller_pax_h": round(change.controller_pax_h, 2),
        "nodes_pax_h": round(change.nodes_pax_h, 2),
        "saved_pax_h": round(change.saved_pax_h, 2),
        "saved_percent": round(change.saved_percent, 1),
    }


def _greens(greens: PhaseGreens) -> dict[int, object]:
    return {
        phase: {
            name: {"mean_s": round(one.mean_s(phase), 1), "per_hour": round(one.per_hour(phase), 1)}
            for name, one in vars(greens).items()
        }
        for phase in greens.phases
    }


def _forecasts(watched: Watched) -> dict[str, object]:
    errors_s = bus_errors_s(watched)
    median_s = round(statistics.median(map(abs, errors_s)), 1) if errors_s else None
    return {
        "volumes": {name: _score(one, "chance") for name, one in watched.volumes.items() if one.forecasts},
        "platoons": {name: _score(one, "if_even") for name, one in watched.platoons.items() if one.forecasts},
        "buses": {"forecasts": len(errors_s), "median_error_s": median_s},
    }


def _score(score: Score, yardstick: str) -> dict[str, float]:
    return {"forecasts": score.forecasts, "error": round(score.error, 3), yardstick: round(score.yardstick, 3)}


def _visit(visit: Visit) -> dict[str, object]:
    return {
        "due": _time(visit.due_s),
        "bus": visit.bus,
        "route": visit.route,
        "approach": visit.approach,
        "load_pax": visit.load_pax,
        "late_s": visit.late_s,
        "waited_s": None if visit.waited_s is None else round(visit.waited_s),
        "planned_wait_s": None if visit.planned_wait_s is None else round(visit.planned_wait_s),
        "given": visit.given.value if visit.given else None,
    }


def _time(local_s: float) -> str:
    return datetime.fromtimestamp(local_s, UTC).strftime("%Y-%m-%d %H:%M:%S")
