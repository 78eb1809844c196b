"""Fresh cycles for a fine-tuning that should keep what its parent knows."""

from collections.abc import Callable

from ifml.core.arrays import Floats
from ifml.core.fit import Fit
from ifml.evaluation.labels import Labelled, Solver
from ifml.inference.model import Model
from ifml.training.data.fresh_cycles import FreshCycles, Kept, Purpose


class Rehearsal:
    """The solver labels variations of the new cycles, and the parent labels the virtual ones.

    With the solver's labels on both, the network would learn the virtual cycles anew, and drift on kinds of
    wave that the parent knew and that are absent now. The parent's own answers hold it in place.
    """

    def __init__(
        self,
        split: Labelled,
        solver: Solver,
        parent: Model,
        virtual_share: float,
        seed: int,
        threads: int | None,
    ) -> None:
        def ask_parent(waves: Floats, notch: Floats, threads: int) -> Fit:
            return parent.predict(waves, notch)

        self._new = FreshCycles(split, solver, 0.0, seed, threads)
        self._known = FreshCycles(split, ask_parent, 1.0, seed + 1, threads)
        self._virtual_share = virtual_share

    def draw(
        self, count: int, purpose: Purpose, keep: Callable[[Floats, Fit], Kept], index: int = 0
    ) -> list[Kept]:
        """As `FreshCycles.draw`."""
        known = round(self._virtual_share * count)
        return self._new.draw(count - known, purpose, keep, index) + self._known.draw(
            known, purpose, keep, index
        )
