"""An endless, seeded supply of newly made and newly labelled cycles."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from enum import IntEnum
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from ifml.core.arrays import Floats
from ifml.core.fit import Fit
from ifml.core.threads import available_cores
from ifml.evaluation.labels import Labelled, Solver
from ifml.simulation.subjects import draw_subjects
from ifml.training.data.augmentation import Sources, augment

Kept = TypeVar("Kept")

_CHUNK = 2048  # the cycles that one thread makes at a time, from a random stream of their own
_CYCLES_PER_VIRTUAL_SUBJECT = 16  # simulating a subject costs more than varying its pulses
_OWN_CYCLES_PER_BLEND = 3  # one in three variations of the split's cycles is blended with a virtual one
# The method is defined on central waves, so that is where a network should be most precise.
_SITE_TURNS = ("carotid",) * 4 + ("aortic",) * 2 + ("radial", "femoral")


class Purpose(IntEnum):
    """Each purpose has its own random stream, so that no cycle serves two of them."""

    TRAINING, SCALING, VALIDATION, CLASSIFIER, THRESHOLD, NON_CYCLES = range(6)


class FreshCycles:
    """Variations of one split's cycles, and of virtual subjects that are drawn as they are needed."""

    def __init__(
        self, split: Labelled, solver: Solver, virtual_share: float, seed: int, threads: int | None
    ) -> None:
        self._sources = Sources.from_waves(split.waves, split.fit.notch, split.table["period_s"].to_numpy())
        self._solver, self._virtual_share, self._seed = solver, virtual_share, seed
        self._threads = threads or available_cores()

    def draw(
        self, count: int, purpose: Purpose, keep: Callable[[Floats, Fit], Kept], index: int = 0
    ) -> list[Kept]:
        """Return `keep(waves, fit)` for each chunk; the waves themselves would soon fill the memory.

        The same arguments give the same cycles on any number of threads.
        """

        def chunk(first: int) -> Kept:
            rng = np.random.default_rng([self._seed, purpose, index, first])
            waves, notch = self._make(min(_CHUNK, count - first), rng)
            return keep(waves, self._solver(waves, notch, threads=1))

        with threadpool_limits(1, user_api="blas"), ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(chunk, range(0, count, _CHUNK)))

    def _make(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        if self._virtual_share == 0:
            return augment(self._sources, self._sources, count, rng)
        pure = round(self._virtual_share * count)
        blended = (count - pure) // _OWN_CYCLES_PER_BLEND
        subjects = draw_subjects(rng, pure // _CYCLES_PER_VIRTUAL_SUBJECT + 1)
        own, virtual = self._sources, Sources.from_pulses([subjects.pulses[site] for site in _SITE_TURNS])
        mixes = ((own, own, count - pure - blended), (own, virtual, blended), (virtual, virtual, pure))
        waves, notch = zip(*(augment(main, other, share, rng) for main, other, share in mixes), strict=True)
        return np.concatenate(waves), np.concatenate(notch)
