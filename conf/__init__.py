"""Hydra configuration, installed as `ifml.conf`."""

from typing import Any

from omegaconf import DictConfig, OmegaConf


def _if_init(fine_tuning: Any, from_scratch: Any, *, _root_: DictConfig) -> Any:
    """`${if_init:A,B}` is A when `init` names a model to fine-tune, and B otherwise."""
    return from_scratch if _root_.get("init") is None else fine_tuning


OmegaConf.register_new_resolver("if_init", _if_init, replace=True)
