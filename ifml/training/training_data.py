"""All that a run's settings decide before a network is trained: its cycles, their scaling and its parent."""

import hashlib
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from torch import nn

from ifml.core.arrays import Floats
from ifml.core.fit import OUTPUTS, stack
from ifml.core.version import __version__
from ifml.evaluation.labels import Solver
from ifml.evaluation.overlap import fingerprints
from ifml.inference.model import Model
from ifml.inference.weights import Fingerprints, Weights
from ifml.training.calibration import calibrate
from ifml.training.data.design import load_design
from ifml.training.data.fresh_cycles import FreshCycles, Purpose
from ifml.training.data.pool import TrainingPool
from ifml.training.data.rehearsal import Rehearsal
from ifml.training.data.scaling import Scaling
from ifml.training.network import to_layers
from ifml.training.parent import Parent
from ifml.training.settings import Settings
from ifml.training.threads import default_threads

_SCALING_SAMPLE = 16_384  # enough cycles to settle 50 principal components


class TrainingData:
    """The design data are labelled at once. All else is made when it is first needed."""

    def __init__(self, settings: Settings) -> None:
        self.parent = None if settings.init is None else Parent.read(settings.init)
        settings = settings if self.parent is None else self.parent.complete(settings)
        self.settings = settings = replace(settings, threads=settings.threads or default_threads())
        self.solver = settings.data.solver.build()
        self.design = load_design(settings.data, settings.threads)
        virtual_share, seed = settings.data.fresh.virtual_share, settings.data.seed
        self._fresh_train, self._fresh_validation = (
            FreshCycles(split, self.solver, virtual_share, seed, settings.threads)
            for split in (self.design.train, self.design.validation)
        )

    @cached_property
    def scaling(self) -> Scaling:
        synthetic = self.design.synthetic[:_SCALING_SAMPLE]
        sample = [(self.design.train.waves, self.design.train.fit), (synthetic.reconstruct(), synthetic)]
        if self.settings.data.fresh.per_epoch:
            sample += self._fresh_train.draw(
                _SCALING_SAMPLE, Purpose.SCALING, lambda waves, fit: (waves, fit)
            )
        waves = np.concatenate([waves for waves, _ in sample])
        notch = np.concatenate([fit.notch for _, fit in sample])
        if self.parent is not None:
            return Scaling.of(self.parent.weights).having_seen(waves, notch)
        outputs = np.concatenate([stack(fit, OUTPUTS) for _, fit in sample])
        return Scaling.learn(waves, notch, outputs, self.settings.model.components)

    def scale_as(self, weights: Weights) -> None:
        """Stored weights are only right with the scaling that they were trained with."""
        self.scaling = Scaling.of(weights)

    @cached_property
    def pool(self) -> TrainingPool:
        return TrainingPool(
            self.design, self._rehearsal() or self._fresh_train, self.settings.data.fresh, self.scaling
        )

    def _rehearsal(self) -> Rehearsal | None:
        """A parent's answers are of no use if it imitates another solver than this run's."""
        data = self.settings.data
        if self.parent is None or not data.fresh.rehearse:
            return None
        parent = Model(self.parent.weights)
        if Solver.of_model(parent) != self.solver:
            return None
        return Rehearsal(
            self.design.train, self.solver, parent, data.fresh.virtual_share, data.seed, self.settings.threads
        )

    @cached_property
    def validation_rows(self) -> Floats:
        split, count = self.design.validation, self.settings.data.fresh.validation
        varied = self._fresh_validation.draw(count, Purpose.VALIDATION, self.scaling.rows)
        return np.concatenate([self.scaling.rows(split.waves, split.fit), *varied])

    def validation_digest(self) -> str:
        return hashlib.sha256(self.validation_rows.tobytes()).hexdigest()[:16]

    @property
    def all_fingerprints(self) -> Fingerprints:
        """Those of the whole design data and of the parent's. A model file may keep only a sample."""
        return fingerprints(self.design.whole, limit=None, parent=self._inherited_fingerprints)

    @property
    def _inherited_fingerprints(self) -> Fingerprints | None:
        return None if self.parent is None else self.parent.weights.design_fingerprints

    @cached_property
    def recipe(self) -> dict[str, Any]:
        """The settings by dotted key, without paths: a shared model should not reveal its maker's folders."""
        nested = asdict(self.settings)
        del nested["data"]["path"], nested["data"]["blind"], nested["logger"], nested["callbacks"]
        nested["init"] = self.parent and self.parent.name
        nested["trainer"] |= nested["trainer"].pop("passed_on")
        return dict(pd.json_normalize(nested).astype(object).iloc[0])

    @cached_property
    def _weights_without_network(self) -> Weights:
        made = {"ifml": __version__, "torch": version("torch"), "date": f"{datetime.now(UTC):%Y-%m-%d}"}
        provenance = {"made_with": made, "design": self.design.summary(), "settings": self.recipe}
        return Weights(
            input_mean=self.scaling.input_mean,
            layers=self.scaling.layers,
            output_scaling=self.scaling.output_scaling,
            domain=self.solver.domain,
            seen=self.scaling.seen,
            design_fingerprints=fingerprints(self.design.whole, parent=self._inherited_fingerprints),
            provenance=provenance | ({"parent": self.parent.record()} if self.parent else {}),
        )

    def weights_of(self, network: nn.Module) -> Weights:
        """The uncalibrated model that this network makes."""
        layers = to_layers(network)
        return replace(self._weights_without_network, layers=self.scaling.layers + layers)

    def calibrated(self, weights: Weights) -> Weights:
        count, seed = self.settings.calibration_cycles, self.settings.seed
        if not count:
            return weights
        return calibrate(
            weights, self._fresh_train, self._fresh_validation, self.design.validation, count, seed
        )
