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
from ifml.evaluation.labels import Labelled
from ifml.training.data import virtual_sources
from ifml.training.data.augmentation import Sources, augment, with_early_marks

Kept = TypeVar("Kept")

_CHUNK = 2048  # the cycles that one thread makes at a time, from a random stream of their own
_OWN_CYCLES_PER_BLEND = 3  # one in three variations of the split's cycles is blended with a virtual one
# Of the purely virtual cycles. The rest are of people at rest, on whom a network should be most precise.
_FAST_SHARE, _DISTURBED_SHARE = 0.06, 0.05


class Purpose(IntEnum):
    """Each purpose has its own random stream, so that no cycle serves two of them."""

    TRAINING, SCALING, VALIDATION, CLASSIFIER, THRESHOLD, NON_CYCLES = range(6)


class FreshCycles:
    """Variations of one split's cycles, and of virtual subjects that are drawn as they are needed."""

    def __init__(
        self,
        split: Labelled,
        solver: Callable[..., Fit],
        virtual_share: float,
        seed: int,
        threads: int | None,
    ) -> None:
        period_s = split.table["period_s"].to_numpy()
        self._sources = Sources.from_waves(split.waves, split.fit.notch, period_s).allowing_own_notches()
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
        own, pure = self._sources, round(self._virtual_share * count)
        if pure == 0:
            return with_early_marks(*augment(own, own, count, rng), rng)
        blended = (count - pure) // _OWN_CYCLES_PER_BLEND
        fast_count, disturbed_count = round(_FAST_SHARE * pure), round(_DISTURBED_SHARE * pure)
        resting_count = pure - fast_count - disturbed_count
        resting = virtual_sources.at_rest(resting_count, rng)
        fast = virtual_sources.fast_hearts(fast_count, rng)
        disturbed = virtual_sources.disturbed(disturbed_count, rng)
        waves, notch = zip(
            with_early_marks(*augment(own, own, count - pure - blended, rng), rng),
            with_early_marks(*augment(own, resting, blended, rng), rng),
            augment(resting, resting, resting_count, rng),
            augment(fast, fast, fast_count, rng),
            augment(disturbed, resting, disturbed_count, rng),
            strict=True,
        )
        return np.concatenate(waves), np.concatenate(notch)
