"""A trained network, ready to predict."""

import warnings
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.fit import VALUES, Fit, empty_results, to_fit
from ifml.core.row_index import as_indexed_batch
from ifml.core.waves import as_batch
from ifml.inference.completion import EVIDENCE
from ifml.inference.prediction import pack_model, predict_into
from ifml.inference.weights import Weights
from ifml.solvers.solve import solve

if TYPE_CHECKING:
    import torch

_NO_FEATURES = np.empty((0, 0), np.float32)


class Model:
    """A network that stands in for the solver. `ifml.load` and `ifml.train` make one."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._packed = pack_model(weights)

    def __repr__(self) -> str:
        return f"Model({'-'.join(map(str, self._weights.widths))}, {self.domain})"

    @property
    def calibrated(self) -> bool:
        """Whether the model has learnt which of its predictions to mark ``unreliable``."""
        return bool(self._weights.classifier)

    @property
    def domain(self) -> Domain:
        """The range of frequencies that the network was trained to answer in."""
        return self._weights.domain

    @property
    def provenance(self) -> dict[str, Any]:
        """How the model was made: data, settings, versions and calibration."""
        return deepcopy(self._weights.provenance)

    def predict(self, waves: ArrayLike, notch: ArrayLike, *, fallback: bool = False) -> Fit:
        """Predict the fit of each wave.

        Parameters
        ----------
        waves
            One wave of 500 points, or one per row, as `prepare` gives them.
        notch
            The time of the notch as a share of the cycle, from 0 to 1: one value, or one per wave.
        fallback
            Let the exact solver answer the cycles that the network marks ``unreliable``. They then have the
            solver's values and status. A model that is not calibrated leaves every cycle to the solver.

        Returns
        -------
        Fit
            Without `fallback`, the status is ``unreliable`` where the prediction should not be trusted.

        Examples
        --------
        >>> import ifml
        >>> wave = ifml.prepare([80, 105, 120, 112, 98, 101, 95, 89, 84, 80])
        >>> model = ifml.load()
        >>> model.predict(wave, 0.9).status.tolist()  # no heart has so late a notch
        ['unreliable']
        >>> "unreliable" in model.predict(wave, 0.9, fallback=True).status
        False
        """
        batch, notches, index = as_indexed_batch(waves, notch)
        fit = self._run(batch, notches, _NO_FEATURES)
        fit.index = index
        if fallback:
            self._solve_unreliable(fit, batch)
        return fit

    def to_torch(self) -> "torch.nn.Module":
        """The network as a PyTorch module, for gradients, a GPU, or use inside a larger network.

        Returns
        -------
        torch.nn.Module
            It maps ``(waves, notch)`` to shape (n, 5): `omega1_hat`, `omega2_hat`, `rs_hat`, `phi1` and
            `c_hat`, as `predict` gives them. It has no status, and holds its own copy of the weights.

        Examples
        --------
        >>> import ifml, torch
        >>> cycle = [80, 105, 120, 112, 98, 101, 95, 89, 84, 80]
        >>> wave = torch.tensor(ifml.prepare(cycle), requires_grad=True)
        >>> ifml.load().to_torch()(wave, 0.44)[0, 0].backward()
        >>> wave.grad.shape  # how omega1_hat depends on each point
        torch.Size([1, 500])
        """
        from ifml.inference.torch_network import TorchNetwork

        return TorchNetwork(self._weights).eval()

    def _run(self, waves: Floats, notch: Floats, features: Floats) -> Fit:
        values, codes = empty_results(len(waves))
        predict_into(self._packed, waves, notch, values, codes, features)
        return to_fit(values, codes, notch)

    def _solve_unreliable(self, fit: Fit, waves: Floats) -> None:
        if not self.calibrated:
            warnings.warn(
                "the model is not calibrated and cannot tell where it errs, so every cycle is solved",
                stacklevel=3,
            )
        # A wave can overflow the network, which calls it invalid, and yet have a fit.
        rows = (fit.status == "unreliable") | (fit.status == "invalid") | (not self.calibrated)
        if rows.any():
            solved = solve(waves[rows], fit.notch[rows], domain=self.domain, threads=1)
            for name in (*VALUES, "status"):
                getattr(fit, name)[rows] = getattr(solved, name)


def weights_of(model: Model) -> Weights:
    return model._weights


def predict_with_features(weights: Weights, waves: Floats, notch: Floats) -> tuple[Fit, Floats]:
    """The prediction, and the inputs of the classifier that marks predictions unreliable."""
    last_hidden_width = weights.widths[-2]
    features = np.empty((len(waves), len(EVIDENCE) + last_hidden_width), np.float32)
    return Model(weights)._run(*as_batch(waves, notch), features), features
