"""Run jobs here, on all local cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from ifml.batch.jobs import Job, Outcome, run_job
from ifml.core.errors import IfmlError
from ifml.core.extras import import_extra
from ifml.core.threads import available_cores

_CONNECT_SECONDS = 10


def run_jobs(jobs: list[Job], processes: int | None, scheduler: str | None) -> Generator[Outcome, None, None]:
    """An outcome a job, as they finish. Jobs that an earlier run finished are not repeated."""
    pending = []
    for job in jobs:
        if outcome := job.finished():
            yield outcome
        else:
            pending.append(job)
    processes = processes or available_cores()
    if scheduler:
        yield from _on_cluster(pending, scheduler)
    elif min(processes, len(pending)) <= 1:
        yield from (run_job(job, threads=processes) for job in pending)
    else:
        yield from _in_processes(pending, min(processes, len(pending)))


def _in_processes(jobs: list[Job], processes: int) -> Iterator[Outcome]:
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), initializer=_serve_parent)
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


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_after_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_after_parent, daemon=True).start()


def _on_cluster(jobs: list[Job], scheduler: str) -> Iterator[Outcome]:
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise IfmlError(f"no Dask scheduler answers at {scheduler} ({error}); check --scheduler") from None
    with client:
        futures = dict(zip(client.map(run_job, jobs, pure=False), jobs, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # Dask has already tried the job on other workers
                yield futures[future].failed(
                    f"the cluster could not run it ({type(error).__name__}: {error})"
                )
