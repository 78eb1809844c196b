"""Run jobs on a Dask cluster, after checking that it can do them."""

import os
import pkgutil
import secrets
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ifml.batch.jobs import Job, Outcome, run_job
from ifml.core.errors import IfmlError
from ifml.core.extras import import_extra
from ifml.core.version import __version__

_CONNECT_TIMEOUT_S = 10
_POLL_S = 0.2
# Asked through the standard library, so that a machine without ifml can still understand the question.
_VERSION_QUESTION = (pkgutil.resolve_name, "ifml:__version__")


def run_on_cluster(jobs: list[Job], scheduler: str, tell: Callable[[str], None]) -> Iterator[Outcome]:
    """Yield one outcome per job, as they finish. `tell` shows the user a line."""
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise IfmlError(f"no Dask scheduler answers at {scheduler} ({error}); check --scheduler") from None
    with client:
        _check_scheduler(client)
        _wait_for_a_worker(client, tell)
        _check_workers(client, jobs[0].folder)
        futures = dict(zip(client.map(run_job, jobs, pure=False), jobs, strict=True))
        finishing = distributed.as_completed(futures, loop=client.loop)
        while not finishing.is_empty():
            if finishing.has_ready():
                future = next(finishing)
                yield _outcome_of(future, futures[future])
            else:
                time.sleep(_POLL_S)
                _wait_for_a_worker(client, tell)  # the last one may have left


def _outcome_of(future: Any, job: Job) -> Outcome:
    try:
        return future.result()
    except Exception as error:  # Dask has already tried the job on other workers
        return job.failed(f"the cluster could not run it ({type(error).__name__}: {error})")


def _wait_for_a_worker(client: Any, tell: Callable[[str], None]) -> None:
    if not _has_workers(client):
        address = client.scheduler.address
        tell(f"waiting for workers: the scheduler has none; start one with `dask worker {address}`")
        while not _has_workers(client):
            time.sleep(_POLL_S)


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.nthreads())
    except (OSError, RuntimeError, AttributeError):  # which of them depends on how far the client has closed
        raise IfmlError(
            "the Dask scheduler no longer answers; the same command will do what is left"
        ) from None


def _check_scheduler(client: Any) -> None:
    try:
        version = client.run_on_scheduler(*_VERSION_QUESTION)
    except (ImportError, AttributeError) as error:
        version = error
    _require_same_version("the Dask scheduler", version)


def _check_workers(client: Any, folder: Path) -> None:
    for worker, version in client.run(*_VERSION_QUESTION, on_error="return").items():
        if not isinstance(version, OSError):  # a worker that is just leaving cannot answer
            _require_same_version(f"the Dask worker {worker}", version)
    # A worker may have a folder of the same name on a disk of its own, but not this file.
    probe = folder / f"probe-{secrets.token_hex(8)}"
    probe.touch()
    try:
        seen = client.run(os.path.exists, str(probe), on_error="ignore")
    finally:
        probe.unlink()
    if blind := [worker for worker, sees in seen.items() if not sees]:
        raise IfmlError(
            f"{len(blind)} of {len(seen)} Dask workers, such as {blind[0]}, cannot see {folder.parent}; "
            "write to a folder that all machines share under the same path"
        )


def _require_same_version(machine: str, version: object) -> None:
    if version != __version__:
        found = f"has ifml {version}" if isinstance(version, str) else f"cannot import ifml ({version})"
        raise IfmlError(f"{machine} {found}; install ifml {__version__} there too")
