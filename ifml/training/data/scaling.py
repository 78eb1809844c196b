"""How waves become a network's inputs and fits its targets. All of it is learnt from training cycles only."""

from dataclasses import dataclass

import numpy as np
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler

from ifml.core.arrays import Floats
from ifml.core.fit import OUTPUTS, Fit, stack
from ifml.core.waves import POINTS
from ifml.inference.weights import Weights

_WHITENING = 0.75  # 0 leaves the components' variances as they are, 1 makes them equal
_SEEN_MARGIN = 0.05


@dataclass(frozen=True)
class Scaling:
    input_mean: Floats
    projection: Floats | None  # a row a feature
    output_scaling: Floats
    seen: Floats

    @classmethod
    def learn(cls, waves: Floats, notch: Floats, outputs: Floats, components: int | None) -> "Scaling":
        scaler = StandardScaler().fit(outputs)
        ranged = np.column_stack([notch, waves.mean(axis=1), waves.std(axis=1)])
        margin = _SEEN_MARGIN * np.ptp(ranged, axis=0)
        centre = np.r_[waves.mean(axis=0), notch.mean()] if components else np.zeros(POINTS + 1)
        # In float32, as a model stores them, so that a resumed run has the very same numbers.
        return cls(
            input_mean=centre.astype(np.float32),
            projection=_projection(waves, notch, components) if components else None,
            output_scaling=np.array([scaler.mean_, scaler.scale_], np.float32),
            seen=np.array([ranged.min(axis=0) - margin, ranged.max(axis=0) + margin], np.float32),
        )

    @classmethod
    def of(cls, model: Weights) -> "Scaling":
        first = model.layers[0]
        projection = first.weight if first.activation == "linear" else None
        return cls(model.input_mean, projection, model.output_scaling, model.seen)

    @property
    def features(self) -> int:
        return POINTS + 1 if self.projection is None else len(self.projection)

    def rows(self, waves: Floats, fit: Fit) -> Floats:
        """A float32 row a cycle: its features, then its five standardised targets."""
        inputs = np.column_stack([waves, fit.notch]) - self.input_mean
        features = inputs if self.projection is None else inputs @ self.projection.T
        targets = (stack(fit, OUTPUTS) - self.output_scaling[0]) / self.output_scaling[1]
        return np.hstack([features, targets], dtype=np.float32)


def _projection(waves: Floats, notch: Floats, components: int) -> Floats:
    """The waves' leading principal components, partly whitened, and the standardised notch."""
    pca = PCA(min(components, len(waves)), svd_solver="covariance_eigh").fit(waves)
    spread = np.sqrt(pca.explained_variance_ + 1e-6)
    projection = np.zeros((pca.n_components_ + 1, POINTS + 1), np.float32)
    projection[:-1, :-1] = pca.components_ / (spread**_WHITENING * spread[0] ** (1 - _WHITENING))[:, None]
    projection[-1, -1] = 1 / max(notch.std(), 0.01)
    return projection
