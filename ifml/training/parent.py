"""The model that a fine-tuning starts from."""

import hashlib
import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ifml.core.errors import IfmlError
from ifml.core.paths import user_path
from ifml.inference.layers import Layer
from ifml.inference.loading import SHIPPED_MODEL, model_path, read_weights
from ifml.inference.weights import Weights
from ifml.training.data.scaling import Scaling
from ifml.training.settings import Settings

SHIPPED = "shipped"

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Parent:
    name: str  # without its folder, since it is stored in a model that may be shared
    path: Path
    weights: Weights

    @classmethod
    def read(cls, init: str) -> "Parent":
        """`init` is `shipped`, a model file, a checkpoint or a run's folder."""
        if init == SHIPPED:
            return cls(SHIPPED, SHIPPED_MODEL, read_weights(SHIPPED_MODEL))
        path = model_path(init)
        if not path.exists():
            raise IfmlError(
                f"{path}: no such model file; init is `{SHIPPED}`, a finished run's folder, "
                "a model file or a checkpoint"
            )
        return cls(user_path(init).name, path, read_weights(path))

    @property
    def network(self) -> tuple[Layer, ...]:
        """The layers that are trained, which leaves out the projection of the input."""
        return self.weights.layers[len(Scaling.of(self.weights).layers) :]

    @property
    def digest(self) -> str:
        numbers = np.concatenate([layer.weight.ravel() for layer in self.weights.layers])
        return hashlib.sha256(numbers.tobytes()).hexdigest()[:16]

    def record(self) -> dict[str, Any]:
        """What the new model's provenance says of this one, and of its own parent in turn."""
        provenance = self.weights.provenance
        kept = {key: value for key, value in provenance.items() if key in ("made_with", "design", "parent")}
        return {"name": self.name, "digest": self.digest, **kept}

    def complete(self, settings: Settings) -> Settings:
        """Give the settings this network's shape, and its solver wherever they name none."""
        projection = Scaling.of(self.weights).projection
        shape: dict[str, Any] = {
            "depth": len(self.network) - 1,
            "first_width": len(self.network[0].bias),
            "components": None if projection is None else len(projection) - 1,  # the last row is the notch
        }
        for name, value in shape.items():
            if (asked := getattr(settings.model, name)) not in (None, value):
                logger.warning(f"model.{name}={asked} is not used: the model in init has {value}")

        recorded, solver = self.weights.provenance.get("settings", {}), settings.data.solver
        inherited: dict[str, Any] = {"u1": list(self.weights.domain.u1), "u2": list(self.weights.domain.u2)}
        if solver.method is None:
            inherited["method"] = recorded.get("data.solver.method", "exact")
            inherited |= {name: recorded.get(f"data.solver.{name}") for name in ("mesh", "starts")}
        unset = {name: value for name, value in inherited.items() if getattr(solver, name) is None}
        return replace(
            settings,
            model=replace(settings.model, **shape),
            data=replace(settings.data, solver=replace(solver, **unset)),
        )
