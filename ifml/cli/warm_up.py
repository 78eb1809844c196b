"""Compile the kernels on all cores, by putting each part of ifml to work on a small made-up signal.

Processes share the work through the cache: whichever needs a kernel first compiles it, and the others wait
for it or find it there. Run as a module, this is one of the helping processes.
"""

import atexit
import subprocess
import sys
from contextlib import suppress

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.kernel_cache import kernels_folder, kernels_folder_is_writable
from ifml.core.threads import available_cores

_FS = 250
_BEATS = 40
_NOTCH = 0.39
# The corners of a pulse: the time in seconds, and the pressure in mmHg.
_CORNERS = {0.0: 80, 0.04: 105, 0.14: 120, 0.28: 104, 0.31: 98, 0.36: 102, 0.8: 80}
_PERIOD_S = max(_CORNERS)


def share_the_compiling() -> None:
    """Say that compiling has begun, and let the other cores compile what this process will need later."""
    if not kernels_folder_is_writable():
        print(f"Compiling, as every run must while {why_not_kept()}.", file=sys.stderr)
        return
    print(
        "Compiling for this processor. This is needed only once, and takes up to a minute.", file=sys.stderr
    )
    for first in range(min(available_cores(), len(PARTS)) - 1):
        # -P keeps a file in the working folder from being imported in place of a library.
        command = [sys.executable, "-P", "-m", __name__, str(first)]
        with suppress(OSError):  # without help it only takes longer
            quiet = subprocess.DEVNULL
            atexit.register(_dismiss, subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))


def why_not_kept() -> str:
    return f"{kernels_folder()} cannot be written; set IFML_CACHE_DIR to a folder that can"


def _dismiss(helper: subprocess.Popen[bytes]) -> None:
    helper.terminate()
    helper.wait()


def _signal() -> Floats:
    time_s = np.arange(round(_BEATS * _PERIOD_S * _FS)) / _FS
    return np.interp(time_s % _PERIOD_S, list(_CORNERS), list(_CORNERS.values()))


def _wave() -> Floats:
    from ifml.core.prepare import prepare

    return prepare(_signal()[: round(_PERIOD_S * _FS) + 1])


# Each part imports only what it uses, so that a helper can start on its own at once.
def _exact_solver() -> None:
    from ifml.solvers.solve import solve

    solve(_wave(), _NOTCH)


def _results() -> None:
    import pandas as pd

    from ifml.analysis.recording import analyze
    from ifml.analysis.summary import summarize
    from ifml.signals.clean import clean

    onset_s = np.arange(1, _BEATS - 1) * _PERIOD_S
    marks = pd.DataFrame({"onset_s": onset_s, "notch_s": onset_s + _NOTCH * _PERIOD_S})
    summarize(_signal(), _FS, analyze(_signal(), _FS, beats=marks))
    clean(_signal(), _FS, detrend=True)


def _network() -> None:
    from ifml.inference.loading import load

    load().predict(_wave(), _NOTCH)


def _other_solvers() -> None:
    from ifml.solvers.landscape import landscape
    from ifml.solvers.pattern import PAPER_STARTS, search_path
    from ifml.solvers.solve import solve

    (wave,) = _wave()
    landscape(wave, _NOTCH, Domain())
    solve(wave, _NOTCH, "grid")
    solve(wave, _NOTCH, "pattern")
    search_path(wave, _NOTCH, PAPER_STARTS[0], Domain())


def _simulator() -> None:
    from ifml.simulation.arteries import SITES
    from ifml.simulation.recordings import virtual_recordings
    from ifml.simulation.subjects import DEVICES, virtual_cohort

    list(virtual_cohort(len(DEVICES), seed=0))
    list(virtual_recordings(len(DEVICES), 0, SITES[:1], DEVICES, seconds=_BEATS * _PERIOD_S))


def _detector() -> None:
    from ifml.signals.beats import find_beats

    find_beats(_signal(), _FS)


# Helpers work downwards. An analysis needs the detector first and the exact solver last, so they meet.
PARTS = {
    "the exact solver": _exact_solver,
    "a recording's result": _results,
    "the network": _network,
    "the papers' solvers": _other_solvers,
    "the simulator": _simulator,
    "the beat detector": _detector,
}

if __name__ == "__main__":
    for exercise in list(PARTS.values())[int(sys.argv[1]) :]:
        exercise()
