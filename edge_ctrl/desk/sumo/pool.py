"""Runs jobs in parallel. Each needs a process of its own, since libsumo holds one simulation at a time."""

import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from edge_ctrl.desk.sumo.run import Job, Result, run
from edge_ctrl.errors import InputError

Progress = Callable[[str, int, int], None]


class Pool:
    def __init__(self, workers: int | None, progress: Progress) -> None:
        self._progress = progress
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        context = multiprocessing.get_context("spawn")
        self._executor = ProcessPoolExecutor(workers or len(os.sched_getaffinity(0)), context)

    def run(self, jobs: Sequence[Job], label: str) -> list[Result]:
        futures = [self._executor.submit(run, job) for job in jobs]
        try:
            for done, future in enumerate(as_completed(futures), 1):
                future.result()
                self._progress(label, done, len(jobs))
        except BrokenProcessPool:
            raise InputError(f"{jobs[0].site.scenario.path}: SUMO crashed; check that plain SUMO runs it") from None
        return [future.result() for future in futures]

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)
