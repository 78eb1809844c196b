"""Train the shipped model. Copy the run's model.safetensors to ifml/inference/shipped.safetensors to ship it.

Usage: IFML_TEST_DATA=FOLDER python scripts/train_shipped.py RUN_FOLDER [overrides]

It reads no blind data: `ifml evaluate` is a separate step, for a model that has already been chosen.
"""

import os
import sys
from pathlib import Path

from ifml.cli.main import run


def is_design_record(name: str) -> bool:
    """Neighbouring records may share a patient, so every sixth block of 25 numbers is blind as a whole."""
    return int(name[1:4]) // 25 % 6 != 2


def main(data: Path, folder: Path, overrides: list[str]) -> None:
    detected = folder / "icu-design-recordings.parquet"
    if not detected.exists():
        headers = [
            str(path) for path in sorted(data.glob("recordings/icu/*.hea")) if is_design_record(path.stem)
        ]
        run(["cohort", *headers, "--device", "arterial line", "-o", str(detected)])
    design = f"['{data / 'cohorts' / 'icu-design.parquet'}','{detected}']"
    run(["train", "experiment=shipped", f"data.path={design}", f"hydra.run.dir='{folder}'", *overrides])


if __name__ == "__main__":
    main(Path(os.environ["IFML_TEST_DATA"]), Path(sys.argv[1]), sys.argv[2:])
