"""`ifml train`."""

from omegaconf import DictConfig

from ifml.cli.hydra_command import run_folder, run_hydra, typed


def main(arguments: list[str]) -> None:
    run_hydra(_train, "train", arguments)


def _train(config: DictConfig) -> float | None:
    """Returns the validation error, which is what Hydra's sweepers minimise."""
    from ifml.training.settings import Settings

    settings = typed(config, Settings)
    settings.check()
    from ifml.training.run import train  # torch takes seconds to import, so mistakes are reported first

    metrics = train(settings, run_folder())
    return metrics["error"]["validation"] if metrics else None
