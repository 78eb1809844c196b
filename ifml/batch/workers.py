"""Run jobs here, on all local cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.synchronize import Semaphore
from typing import Protocol

from ifml.batch.cluster import run_on_cluster
from ifml.batch.jobs import Job, Outcome, run_job
from ifml.core.compile_notice import announce_compiling, before_compiling
from ifml.core.threads import available_cores

_MOST_PROCESSES_ON_WINDOWS = 61  # Python's process pool refuses more there


class Display(Protocol):
    """Where a run tells the user how it is getting on."""

    def update(self, activity: str) -> None: ...

    def print(self, line: str) -> None: ...


def run_jobs(
    jobs: list[Job], cores: int | None, scheduler: str | None, display: Display
) -> Generator[Outcome, None, None]:
    """Yield one outcome per job, as they finish. Jobs that an earlier run finished are not repeated."""
    pending = []
    for job in jobs:
        if outcome := job.finished():
            yield outcome
        else:
            pending.append(job)
    cores = cores or available_cores()
    processes = min(cores, len(pending), _MOST_PROCESSES_ON_WINDOWS if sys.platform == "win32" else cores)
    if scheduler and pending:
        yield from run_on_cluster(pending, scheduler, display.print)
    elif processes <= 1:
        yield from (run_job(job, cores, display.update) for job in pending)
    else:
        yield from _in_processes(pending, processes)


def _in_processes(jobs: list[Job], processes: int) -> Iterator[Outcome]:
    context = multiprocessing.get_context("spawn")
    compiling = context.Semaphore(0)  # unlike an Event, it has no lock that a killed worker could keep
    threading.Thread(target=_pass_on_notice, args=(compiling,), daemon=True).start()
    pool = ProcessPoolExecutor(processes, context, initializer=_serve_parent, initargs=(compiling,))
    interrupted = []
    try:
        futures = {pool.submit(run_job, job): job for job in jobs}
        for future in as_completed(futures):
            if isinstance(future.exception(), BrokenProcessPool):
                interrupted.append(futures[future])
            else:
                yield future.result()
    except BaseException:
        for child in multiprocessing.active_children():
            child.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
    interrupted.sort(key=jobs.index)
    if interrupted and processes == 1:
        yield interrupted[0].failed("its process died; it may have run out of memory")
        interrupted = interrupted[1:]
    if interrupted:
        # One death ends the whole pool. Working alone shows which file causes it, and spares the others.
        yield from _in_processes(interrupted, 1)


def _pass_on_notice(compiling: Semaphore) -> None:
    compiling.acquire()
    announce_compiling()


def _serve_parent(compiling: Semaphore) -> None:
    """Tell the parent of any compiling, leave Ctrl-C to it, and do not outlive it if it is killed."""
    before_compiling.append(compiling.release)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_after_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_after_parent, daemon=True).start()
