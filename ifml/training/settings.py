"""The types and limits of a run's settings. Their defaults and meanings are in `conf/`."""

import math
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any

from omegaconf import DictConfig, OmegaConf

from ifml.core.domain import Domain
from ifml.core.errors import IfmlError, require_choice
from ifml.core.waves import POINTS
from ifml.evaluation.labels import Solver
from ifml.solvers.solve import METHODS
from ifml.training.config import config_errors, typed

_WIDEST = 4096  # a wider network would not fit in a model file


@dataclass
class SolverSettings:
    method: str | None
    u1: list[float] | None
    u2: list[float] | None
    mesh: float | None
    starts: int | None

    def build(self) -> Solver:
        domain = Domain(self.u1, self.u2)  # type: ignore[arg-type]
        return Solver(str(self.method), domain, self.mesh, self.starts)


@dataclass
class FreshSettings:
    per_epoch: int
    epochs_kept: int
    virtual_share: float
    rehearse: bool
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
    depth: int | None
    first_width: int | None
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
    devices: Any  # a number, a list of indices, or `auto`
    num_nodes: int
    strategy: str
    precision: str
    passed_on: dict[str, Any] = field(default_factory=dict)  # further arguments of Lightning's Trainer


@dataclass
class Settings:
    init: str | None
    seed: int
    threads: int | None
    calibration_cycles: int
    report: bool
    data: DataSettings
    model: ModelSettings
    trainer: TrainerSettings
    logger: dict[str, Any] = field(default_factory=dict)
    callbacks: dict[str, Any] = field(default_factory=dict)


def read_settings(config: DictConfig) -> Settings:
    """Give the config its types, and refuse values that are out of range."""
    with config_errors("train"):
        plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        if isinstance(trainer := plain.get("trainer"), dict):
            further = trainer.keys() - {known.name for known in fields(TrainerSettings)}
            trainer["passed_on"] = {name: trainer.pop(name) for name in sorted(further)}
        settings = typed(OmegaConf.create(plain), Settings)
    _check(settings)
    return settings


def _check(settings: Settings) -> None:
    for key in _INHERITED if settings.init is None else ():
        if attrgetter(key)(settings) is None:
            raise IfmlError(f"{key} is null, which means the parent model's; give it a value, or set init")
    for key, (low, high) in _LIMITS.items():
        if (value := attrgetter(key)(settings)) is not None and not low <= value <= high:
            allowed = f"at least {low}" if high == math.inf else f"from {low} to {high}"
            raise IfmlError(f"{key} is {value}; it must be {allowed}")
    for key, choices in _CHOICES.items():
        if (value := attrgetter(key)(settings)) is not None:
            require_choice(key, value, choices)
    depth, first_width = settings.model.depth, settings.model.first_width
    if depth and first_width and first_width >> (depth - 1) < 1:
        raise IfmlError(f"model.first_width={first_width} cannot be halved over {depth} layers")


_INHERITED = ("model.depth", "model.first_width", "data.solver.method", "data.solver.u1", "data.solver.u2")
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
    "model.components": (1, POINTS),
    "model.penalty_weight": (0, math.inf),
    "model.learning_rate": (1e-12, math.inf),
    **{f"trainer.{name}": (1, math.inf) for name in ("max_epochs", "batch_size", "patience", "restarts")},
    "trainer.num_nodes": (1, math.inf),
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
