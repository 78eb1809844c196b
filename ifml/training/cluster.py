"""Several processes, and Slurm."""

import logging
import os
import shutil
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from lightning.pytorch.accelerators import CPUAccelerator, CUDAAccelerator
from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)

from ifml.core.errors import IfmlError
from ifml.training.settings import TrainerSettings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Processes:
    """The processes that train one network together."""

    per_node: int
    nodes: int
    environment: ClusterEnvironment | None  # None leaves it to Lightning to recognise the launcher

    @classmethod
    def of(cls, settings: TrainerSettings) -> "Processes":
        """Slurm's tasks are the processes if there are as many. A single task starts the others itself."""
        per_node, nodes = _device_count(settings), settings.num_nodes
        if "SLURM_NTASKS" not in os.environ or TorchElasticEnvironment.detect():
            return cls(per_node, nodes, None)
        tasks, wanted = _slurm_tasks(), per_node * nodes
        if wanted == 1 or (tasks == 1 and nodes == 1):
            return cls(per_node, nodes, LightningEnvironment())
        given_nodes = int(os.environ.get("SLURM_NNODES", nodes))
        given_per_node = int(os.environ.setdefault("SLURM_NTASKS_PER_NODE", str(tasks // given_nodes)))
        if (tasks, given_nodes, given_per_node) != (wanted, nodes, per_node):
            raise IfmlError(
                f"trainer.num_nodes={nodes} with {per_node} device(s) each needs {wanted} processes, "
                f"but Slurm started {tasks} on {given_nodes} node(s); "
                f"use srun --nodes={nodes} --ntasks-per-node={per_node}"
            )
        return cls(per_node, nodes, SLURMEnvironment(auto_requeue=False))

    @property
    def count(self) -> int:
        return self.per_node * self.nodes

    @property
    def are_started_by_lightning(self) -> bool:
        """Whether Lightning will start the other processes by repeating this one's command."""
        external = isinstance(self.environment, SLURMEnvironment) or "LOCAL_RANK" in os.environ
        return self.count > 1 and not external

    @property
    def this_one_leads(self) -> bool:
        """Whether this is the process that writes the run's files."""
        if self.count == 1:
            return True
        if isinstance(self.environment, SLURMEnvironment):
            return self.environment.global_rank() == 0
        return not any(int(os.environ.get(name, 0)) for name in ("RANK", "LOCAL_RANK", "NODE_RANK"))


@contextmanager
def requeue_on_signal(leads: bool) -> Iterator[None]:
    """Under Slurm, answer SIGUSR1, which warns of the time limit, by putting the job back in the queue.

    Lightning's own handler saves in the middle of an epoch, from where no run resumes exactly, and does
    not cover labelling or calibration. Every finished epoch is saved already, so nothing needs saving here.
    """
    job = os.environ.get("SLURM_JOB_ID")
    if "SLURM_ARRAY_JOB_ID" in os.environ:
        job = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    can_listen = hasattr(signal, "SIGUSR1") and threading.current_thread() is threading.main_thread()
    if job is None or not can_listen or signal.getsignal(signal.SIGUSR1) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGUSR1, lambda *_: _requeue(job) if leads else None)
    try:
        yield
    finally:
        signal.signal(signal.SIGUSR1, signal.SIG_DFL)


def _requeue(job: str) -> None:
    logger.info(f"requeueing Slurm job {job}; it will resume after the last finished epoch")
    try:
        subprocess.run(["scontrol", "requeue", job], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        logger.warning(f"job {job} could not be requeued ({error}); submit it again to resume")


def _slurm_tasks() -> int:
    """How many copies of this command are running. Outside srun, a job's script or shell runs once."""
    outside_srun = shutil.which("srun") is not None and "SLURM_STEP_ID" not in os.environ
    return 1 if outside_srun or not SLURMEnvironment.detect() else int(os.environ["SLURM_NTASKS"])


def _device_count(settings: TrainerSettings) -> int:
    devices = settings.devices
    if isinstance(devices, list) and devices:
        return len(devices)
    if devices in ("auto", -1):
        on_cuda = settings.accelerator not in ("cpu", "mps") and CUDAAccelerator.is_available()
        return (CUDAAccelerator if on_cuda else CPUAccelerator).auto_device_count()
    if type(devices) is not int or devices < 1:
        raise IfmlError(f"trainer.devices is {devices}; it must be at least 1, a list of GPUs, or auto")
    return devices
