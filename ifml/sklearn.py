"""Intrinsic frequencies as features for scikit-learn."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin

from ifml.analysis.fitter import Fitter, choose_fitter, fit_columns
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError, require_choice
from ifml.core.fit import VALUES
from ifml.core.paths import PathLike
from ifml.evaluation.cohorts import frame_cohort
from ifml.inference.model import Model

__all__ = ["IntrinsicFrequencies"]

_PHYSICAL = ("heart_rate_bpm", "omega1_bpm", "omega2_bpm", "delta_omega_bpm", "envelope_ratio")
_IN_SIGNAL_UNITS = ("rs", "rd", "c")  # left out by default: they would tell devices apart, not people


class IntrinsicFrequencies(TransformerMixin, BaseEstimator):
    """Turn the cycles of a cohort's DataFrame into one row of features per cycle.

    The DataFrame needs the columns ``pressure`` (the samples of a cycle), ``fs`` and ``notch_s``. The
    transformer learns nothing, so it cannot leak between folds. A cycle that cannot be fitted gives NaN.

    Parameters
    ----------
    features
        Numeric columns of the beat table. By default, all that do not depend on the signal's unit: the heart
        rate, both frequencies and their difference in bpm, the envelope ratio, and the scaled fit.
    method
        How to fit each cycle: ``exact`` (the default), ``pattern``, ``grid`` or ``network``.
    model
        A `Model` or the path of one, to fit the cycles with. The exact solver answers those that a network
        marks ``unreliable``.
    domain
        The range of frequencies to search. By default it is ``Domain()``, or the network's own.
    threads
        How many cores to use. By default, all are used.

    Examples
    --------
    >>> import ifml, pandas as pd
    >>> cycle = [80, 105, 120, 112, 98, 101, 95, 89, 84, 80]
    >>> cohort = pd.DataFrame({"pressure": [cycle], "fs": 12, "notch_s": 0.33}, index=["first"])
    >>> ifml.sklearn.IntrinsicFrequencies(["heart_rate_bpm"]).fit_transform(cohort)
           heart_rate_bpm
    first            80.0
    """

    def __init__(
        self,
        features: Sequence[str] | None = None,
        *,
        method: str | None = None,
        model: Model | PathLike | None = None,
        domain: Domain | None = None,
        threads: int | None = None,
    ) -> None:
        self.features = features
        self.method = method
        self.model = model
        self.domain = domain
        self.threads = threads

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        """Check the settings and the table; there is nothing to learn."""
        frame_cohort(X, "X")
        self.get_feature_names_out()
        self._fitter()
        return self

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """The features, with the index of `X`."""
        names = list(self.get_feature_names_out())
        return fit_columns(frame_cohort(X, "X"), self._fitter())[names]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The columns that `transform` gives."""
        names = [*_PHYSICAL, *VALUES] if self.features is None else self.features
        if isinstance(names, str) or not len(names):
            raise IfmlError(f"features is {names!r}; give a list such as ['omega1_bpm', 'omega2_bpm']")
        for name in names:
            require_choice("a feature", name, (*_PHYSICAL, *_IN_SIGNAL_UNITS, *VALUES))
        return np.array(names, dtype=object)

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def _fitter(self) -> Fitter:
        uses_network = self.method == "network" or self.model is not None
        fitter, _ = choose_fitter(self.method, self.model, self.domain, self.threads, fallback=uses_network)
        return fitter
