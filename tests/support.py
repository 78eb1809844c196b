"""Helpers that tests of several layers share."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from ifml.cli.main import run

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
TINY_TRAINING = [
    "data.synthetic=200",
    "data.fresh.per_epoch=1024",
    "data.fresh.epochs_kept=2",
    "data.fresh.validation=256",
    "model.depth=2",
    "model.first_width=16",
    "model.components=8",
    "trainer.batch_size=128",
    "trainer.max_epochs=3",
    "calibration_cycles=1024",
    "threads=1",
    "report=false",
]


def run_command(*arguments):
    run([str(argument) for argument in arguments])


def start_command(*arguments, **options):
    command = [sys.executable, "-m", "ifml", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def wait_until(condition, process=None):
    deadline = time.monotonic() + 240
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def least_squares_sse(wave, notch, u1, u2):
    """The constrained fit as the papers state it, sharing no code with the solvers."""
    from scipy.linalg import null_space

    tau, w1, w2 = np.linspace(0, 1, 500), np.pi * u1 / notch, np.pi * u2 / (1 - notch)
    one, two = tau < notch, tau >= notch
    basis = [
        one * np.cos(w1 * tau),
        one * np.sin(w1 * tau),
        two * np.cos(w2 * tau),
        two * np.sin(w2 * tau),
        tau**0,
    ]
    constraints = [
        [np.cos(w1 * notch), np.sin(w1 * notch), -np.cos(w2 * notch), -np.sin(w2 * notch), 0],
        [1, 0, -np.cos(w2), -np.sin(w2), 0],
    ]
    design = np.column_stack(basis) @ null_space(constraints, rcond=1e-10)
    return np.sum((design @ np.linalg.lstsq(design, wave)[0] - wave) ** 2)


def constraint_gaps(fit):
    """Jumps of the fitted wave at the notch and from end to start."""
    w1, w2 = fit.omega1_hat * np.pi / 30, fit.omega2_hat * np.pi / 30
    return np.array(
        [
            fit.rs_hat * np.sin(w1 * at1 + fit.phi1) - fit.rd_hat * np.sin(w2 * at2 + fit.phi2)
            for at1, at2 in ((fit.notch, fit.notch), (0, 1))
        ]
    )
