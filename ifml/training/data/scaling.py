"""How waves become a network's inputs and fits its targets. All of it is learnt from training cycles only."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler

from ifml.core.arrays import Floats
from ifml.core.fit import OUTPUTS, Fit, stack
from ifml.core.waves import POINTS
from ifml.inference.layers import Layer
from ifml.inference.weights import Weights

_WHITENING = 0.75  # 0 leaves the components' variances as they are, 1 makes them equal
_SEEN_MARGIN = 0.05  # the share by which the ranges seen in a sample are widened, as training sees more
# These keep a component or a notch that does not vary from being magnified without limit.
_LEAST_VARIANCE, _LEAST_NOTCH_SPREAD = 1e-6, 0.01


@dataclass(frozen=True)
class Scaling:
    input_mean: Floats
    projection: Floats | None  # one row per feature
    output_scaling: Floats  # the outputs' means, then their standard deviations
    seen: Floats  # the lowest, then the highest notch, wave mean and wave spread

    @classmethod
    def learn(cls, waves: Floats, notch: Floats, outputs: Floats, components: int | None) -> "Scaling":
        scaler = StandardScaler().fit(outputs)
        centre = np.r_[waves.mean(axis=0), notch.mean()] if components else np.zeros(POINTS + 1)
        # In float32, as a model stores them, so that a resumed run has the very same numbers.
        return cls(
            input_mean=centre.astype(np.float32),
            projection=_projection(waves, notch, components) if components else None,
            output_scaling=np.array([scaler.mean_, scaler.scale_], np.float32),
            seen=_ranges(waves, notch),
        )

    @classmethod
    def of(cls, model: Weights) -> "Scaling":
        first = model.layers[0]
        projection = first.weight if first.activation == "linear" else None
        return cls(model.input_mean, projection, model.output_scaling, model.seen)

    def having_seen(self, waves: Floats, notch: Floats) -> "Scaling":
        """The same scaling, with the ranges seen in training widened to hold these cycles."""
        ends = np.vstack([self.seen, _ranges(waves, notch)])
        return replace(self, seen=np.array([ends.min(axis=0), ends.max(axis=0)]))

    @property
    def layers(self) -> tuple[Layer, ...]:
        """The projection, if there is one, as the first layer of a model."""
        return () if self.projection is None else (Layer(self.projection, np.zeros(self.features), "linear"),)

    @property
    def features(self) -> int:
        return POINTS + 1 if self.projection is None else len(self.projection)

    def rows(self, waves: Floats, fit: Fit) -> Floats:
        """One float32 row per cycle: its features, then its five standardised targets."""
        mean, scale = self.output_scaling
        targets = (stack(fit, OUTPUTS) - mean) / scale
        return np.hstack([self.features_of(waves, fit.notch), targets], dtype=np.float32)

    def features_of(self, waves: Floats, notch: Floats) -> Floats:
        inputs = np.column_stack([waves, notch]) - self.input_mean
        return (inputs if self.projection is None else inputs @ self.projection.T).astype(np.float32)


def _ranges(waves: Floats, notch: Floats) -> Floats:
    ranged = np.column_stack([notch, waves.mean(axis=1), waves.std(axis=1)])
    margin = _SEEN_MARGIN * np.ptp(ranged, axis=0)
    return np.array([ranged.min(axis=0) - margin, ranged.max(axis=0) + margin], np.float32)


def _projection(waves: Floats, notch: Floats, components: int) -> Floats:
    """The waves' leading principal components, partly whitened, and the standardised notch."""
    pca = PCA(min(components, len(waves)), svd_solver="covariance_eigh").fit(waves)
    spread = np.sqrt(pca.explained_variance_ + _LEAST_VARIANCE)
    projection = np.zeros((pca.n_components_ + 1, POINTS + 1), np.float32)
    projection[:-1, :-1] = pca.components_ / (spread**_WHITENING * spread[0] ** (1 - _WHITENING))[:, None]
    projection[-1, -1] = 1 / max(notch.std(), _LEAST_NOTCH_SPREAD)
    return projection
