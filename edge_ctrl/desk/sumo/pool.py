"""Runs jobs in parallel. Each needs a process of its own, since libsumo holds one simulation at a time."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

from edge_ctrl.desk.sumo.kept import KeptRun
from edge_ctrl.desk.sumo.run import Job, Result, run
from edge_ctrl.desk.sumo.run_key import read_source
from edge_ctrl.errors import InputError

Progress = Callable[[str, int, int], None]
OnRun = Callable[[Job, float | None], None]  # with the seconds that it took, unless it came from disk

# Of a worker.
_interrupted = threading.Event()
_running = threading.Event()


class Pool:
    def __init__(self, workers: int | None, progress: Progress, folder: Path | None = None) -> None:
        """With `folder`, results are kept as they come: in the job's own folder, or else in this one."""
        self.taken_from_disk = 0
        self.workers = workers or len(os.sched_getaffinity(0))
        self.on_run: OnRun = lambda job, took_s: None
        self._folder = folder
        self._source = read_source()  # the workers keep the code that they started with
        self._progress = progress
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        context = multiprocessing.get_context("spawn")
        self._executor = ProcessPoolExecutor(self.workers, context, _watch_for_interrupts)

    def run(self, jobs: Sequence[Job], label: str) -> list[Result]:
        kept = [KeptRun(job, self._folder, self._source) for job in jobs] if self._folder else []
        results: dict[int, Result] = {}
        for index, one in enumerate(kept):
            if result := one.load():
                results[index] = result
                self.on_run(jobs[index], None)
            else:
                one.discard()  # its run's files are about to be overwritten
        self.taken_from_disk += len(results)
        indexes = {self._executor.submit(_timed, job): index for index, job in enumerate(jobs) if index not in results}
        try:
            for future in as_completed(indexes):
                index = indexes[future]
                results[index], took_s = future.result()
                if kept:
                    kept[index].save(results[index])
                self.on_run(jobs[index], took_s)
                self._progress(label, len(results), len(jobs))
        except BrokenProcessPool:
            raise InputError(f"{jobs[0].site.scenario.path}: SUMO crashed; check that plain SUMO runs it") from None
        return [results[index] for index in range(len(jobs))]

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def _watch_for_interrupts() -> None:
    """After Ctrl-C a worker drops the runs that were queued for it, and an idle one prints nothing."""

    def on_interrupt(*_: object) -> None:
        _interrupted.set()
        if _running.is_set():
            raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, on_interrupt)


def _timed(job: Job) -> tuple[Result, float]:
    began_s = time.monotonic()
    _running.set()
    try:
        if _interrupted.is_set():
            raise KeyboardInterrupt
        return run(job), time.monotonic() - began_s
    finally:
        _running.clear()
