"""The speed of training as ratios: against a bare loop, and on a busy machine against an idle one.

Usage: python scripts/bench_training.py

Start it on an idle machine. It takes about ten minutes, and keeps every core busy for part of them.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

import torch
from lightning.pytorch import Trainer

import ifml
from ifml.core.threads import available_cores
from ifml.training.network import halving_widths
from ifml.training.threads import limited_threads
from ifml.training.trainer import quiet_lightning

ROUNDS = 3
SHORT_TRAINING = [
    "trainer.max_epochs=6",
    "data.fresh.per_epoch=16384",
    "data.fresh.epochs_kept=8",
    "calibration_cycles=0",
    "report=false",
]
# What GNU's OpenMP, and LLVM's and Intel's, do if nobody tells them otherwise.
LONG_SPIN = {"GOMP_SPINCOUNT": "300000", "KMP_BLOCKTIME": "200"}

Work = Callable[[], float]  # returns the seconds that it took


def median_seconds(contenders: dict[str, Work]) -> dict[str, float]:
    """They take turns, so that a change in the machine's speed affects all alike."""
    rounds = [{name: work() for name, work in contenders.items()} for _ in range(ROUNDS)]
    return {name: statistics.median(times[name] for times in rounds) for name in contenders}


@contextmanager
def busy_processes(count: int) -> Iterator[None]:
    with ExitStack() as stack:
        for _ in range(count):
            process = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(process.kill)
        yield


def short_training(neighbours: int, waiting: dict[str, str]) -> float:
    """The whole command, with none of the caller's settings for threads."""
    plain = {name: value for name, value in os.environ.items() if not name.startswith(("OMP", "GOMP", "KMP"))}
    command = [sys.executable, "-m", "ifml", "train", *SHORT_TRAINING]
    with tempfile.TemporaryDirectory() as folder, busy_processes(neighbours):
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, env=plain | waiting, stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - started


def compare_busy_with_idle() -> None:
    cores = available_cores()
    seconds = median_seconds(
        {
            "idle": partial(short_training, 0, {}),
            "idle, long spin": partial(short_training, 0, LONG_SPIN),
            "busy": partial(short_training, cores, {}),
            "busy, long spin": partial(short_training, cores, LONG_SPIN),
        }
    )
    print("| Machine | ifml's short spin | OpenMP's long spin | Short over long |\n|---|---|---|---|")
    for machine in ("idle", "busy"):
        short, long = seconds[machine], seconds[f"{machine}, long spin"]
        print(f"| {machine} | {short:.1f} s | {long:.1f} s | {short / long:.2f} |")
    short, long = (seconds[f"busy{spin}"] / seconds[f"idle{spin}"] for spin in ("", ", long spin"))
    print(f"| busy over idle | {short:.2f} | {long:.2f} | |")


def compare_lightning_with_bare_loop() -> None:
    """One epoch on one thread, in processor time. Lightning also pays for its start and for validation."""
    data = ifml.CycleDataModule({"threads": 1, "data.fresh.epochs_kept": 8})
    batches, widths = list(data.train_dataloader()), halving_widths(data.features, depth=4, first_width=256)
    data.val_dataloader()  # makes the validation cycles, which should not be timed

    def lightning() -> float:
        quiet = dict.fromkeys(
            ("logger", "enable_checkpointing", "enable_progress_bar", "enable_model_summary"), False
        )
        started = time.process_time()
        with quiet_lightning():
            Trainer(accelerator="cpu", max_epochs=1, **quiet).fit(ifml.Regression(widths), datamodule=data)
        return time.process_time() - started

    def bare() -> float:
        started, module = time.process_time(), ifml.Regression(widths)
        optimizer = module.configure_optimizers()
        for batch in batches:
            optimizer.zero_grad()
            module.training_step(batch).backward()
            optimizer.step()
        return time.process_time() - started

    torch.set_flush_denormal(True)
    with limited_threads(1):
        seconds = median_seconds({"Lightning": lightning, "bare loop": bare})
    cycles = sum(len(features) for features, _ in batches)
    rates = ", ".join(f"{name} {cycles / taken:,.0f}" for name, taken in seconds.items())
    print(f"Cycles per second: {rates}; ratio {seconds['bare loop'] / seconds['Lightning']:.2f}\n")


if __name__ == "__main__":
    compare_lightning_with_bare_loop()
    compare_busy_with_idle()
