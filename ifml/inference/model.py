"""A trained network, ready to predict."""

from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.fit import Fit, empty_results, to_fit
from ifml.core.waves import as_batch
from ifml.inference.completion import EVIDENCE
from ifml.inference.layers import pack
from ifml.inference.prediction import Packed, predict_all
from ifml.inference.weights import Weights

_NO_CLUES = np.empty((0, 0), np.float32)


class Model:
    """A network that stands in for the solver. `ifml.load` makes one."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._packed = Packed(
            *pack(weights.layers + weights.doubt),
            depth=len(weights.layers),
            input_mean=np.array(weights.input_mean, float),
            output_scaling=np.array(weights.output_scaling, float),
            seen=np.array(weights.seen, float),
            bounds=weights.domain.bounds,
        )

    def __repr__(self) -> str:
        return f"Model({'-'.join(map(str, self._weights.widths))}, {self.domain})"

    @property
    def domain(self) -> Domain:
        """The domain of the labels that the network learnt."""
        return self._weights.domain

    @property
    def provenance(self) -> dict[str, Any]:
        """How the model was made: data, settings, versions and calibration."""
        return deepcopy(self._weights.provenance)

    def predict(self, waves: ArrayLike, notch: ArrayLike) -> Fit:
        """Predict the fit of each wave.

        Parameters
        ----------
        waves
            Shape (n, 500) or (500,), from `prepare`.
        notch
            T0 / T: one value, or one a wave.

        Returns
        -------
        Fit
            With the status ``unreliable`` where the prediction should not be trusted; `solve` those.
        """
        return self._run(*as_batch(waves, notch), _NO_CLUES)

    def _run(self, waves: Floats, notch: Floats, clues: Floats) -> Fit:
        values, codes = empty_results(len(waves))
        predict_all(self._packed, waves, notch, values, codes, clues)
        return to_fit(values, codes, notch)


def predict_with_evidence(weights: Weights, waves: Floats, notch: Floats) -> tuple[Fit, Floats]:
    """The prediction, and what the classifier of unreliable predictions gets to see."""
    clues = np.empty((len(waves), len(EVIDENCE) + weights.widths[-2]), np.float32)
    return Model(weights)._run(*as_batch(waves, notch), clues), clues
