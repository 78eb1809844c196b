"""The types and limits of a run's settings. Their defaults and meanings are in `conf/`."""

import math
from dataclasses import dataclass
from typing import Any

from ifml.core.domain import Domain
from ifml.core.errors import IfmlError, require_choice
from ifml.evaluation.labels import Solver
from ifml.solvers.solve import METHODS

_WIDEST = 4096


@dataclass
class SolverSettings:
    method: str
    u1: list[float]
    u2: list[float]
    mesh: float | None
    starts: int | None

    def build(self) -> Solver:
        domain = Domain(tuple(self.u1), tuple(self.u2))  # type: ignore[arg-type]
        return Solver(self.method, domain, self.mesh, self.starts)


@dataclass
class FreshSettings:
    per_epoch: int
    epochs_kept: int
    virtual_share: float
    validation: int


@dataclass
class DataSettings:
    path: Any
    blind: Any
    virtual_subjects: int
    seed: int
    train_fraction: float
    synthetic: int
    fresh: FreshSettings
    solver: SolverSettings


@dataclass
class ModelSettings:
    depth: int
    first_width: int
    components: int | None
    loss: str
    penalty: str
    penalty_weight: float
    optimizer: str
    learning_rate: float
    schedule: str


@dataclass
class TrainerSettings:
    max_epochs: int
    batch_size: int
    patience: int
    restarts: int
    accelerator: str
    devices: int
    num_nodes: int
    strategy: str


@dataclass
class Settings:
    seed: int
    threads: int | None
    calibration_cycles: int
    report: bool
    data: DataSettings
    model: ModelSettings
    trainer: TrainerSettings

    def check(self) -> None:
        for key, (low, high) in _LIMITS.items():
            if (value := self._get(key)) is not None and not low <= value <= high:
                allowed = f"at least {low}" if high == math.inf else f"from {low} to {high}"
                raise IfmlError(f"{key} is {value}; it must be {allowed}")
        for key, choices in _CHOICES.items():
            require_choice(key, self._get(key), choices)
        if self.model.first_width >> (self.model.depth - 1) < 1:
            raise IfmlError(
                f"model.first_width={self.model.first_width} cannot be halved over {self.model.depth} layers"
            )

    def _get(self, key: str) -> Any:
        value: Any = self
        for part in key.split("."):
            value = getattr(value, part)
        return value


_LIMITS = {
    "seed": (0, 2**32 - 1),
    "threads": (1, math.inf),
    "calibration_cycles": (0, math.inf),
    "data.seed": (0, 2**32 - 1),
    "data.virtual_subjects": (3, math.inf),
    "data.train_fraction": (0.001, 1),
    "data.synthetic": (0, math.inf),
    "data.fresh.per_epoch": (0, math.inf),
    "data.fresh.epochs_kept": (1, math.inf),
    "data.fresh.virtual_share": (0, 1),
    "data.fresh.validation": (0, math.inf),
    "model.depth": (1, 12),
    "model.first_width": (1, _WIDEST),
    "model.components": (1, 500),
    "model.penalty_weight": (0, math.inf),
    "model.learning_rate": (1e-12, math.inf),
    **{f"trainer.{name}": (1, math.inf) for name in ("max_epochs", "batch_size", "patience", "restarts")},
    **{f"trainer.{name}": (1, math.inf) for name in ("devices", "num_nodes")},
}
_CHOICES = {
    "data.solver.method": METHODS,
    "model.loss": ("smooth_l1", "mse"),
    "model.penalty": ("l1", "l2"),
    "model.optimizer": ("soap", "adam"),
    "model.schedule": ("triangle", "constant"),
    "trainer.accelerator": ("cpu", "gpu", "cuda", "mps", "auto"),
    "trainer.strategy": ("auto", "ddp"),
}
