"""Build the wheel, install it outside the checkout, and use it as a user would, without writing to it.

The dependencies are those of the running environment, so that they are not downloaded twice; that the
wheel declares all of them is shown by `make run`, which installs nothing else.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
SHORT_TRAINING = (
    "trainer.max_epochs=1 data.virtual_subjects=30 data.synthetic=100 data.fresh.per_epoch=1000 "
    "data.fresh.epochs_kept=1 data.fresh.validation=0 calibration_cycles=1000 report=false hydra.run.dir=run"
)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        environment = install(build(scratch), scratch / "environment")
        installed = sorted(environment.rglob("*"))
        use(environment, scratch)
        if sorted(environment.rglob("*")) != installed:
            sys.exit("ifml wrote into its own installation, which may be read-only")
    print("the wheel works")


def build(scratch: Path) -> Path:
    """From a copy and through the sdist, so that no stale build folder can supply a missing file."""
    shutil.copytree(
        ROOT,
        scratch / "source",
        ignore=shutil.ignore_patterns(".*", "*.egg-info", "build", "outputs", "site"),
    )
    build_command = [sys.executable, "-m", "build", "--outdir", scratch, scratch / "source"]
    subprocess.run(build_command, check=True, stdout=subprocess.DEVNULL)
    return next(scratch.glob("*.whl"))


def install(wheel: Path, environment: Path) -> Path:
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    subprocess.run([environment / "bin" / "pip", "install", "--quiet", "--no-deps", wheel], check=True)
    site = next(environment.glob("lib/python*/site-packages"))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    if not (site / "ifml" / "py.typed").exists():
        sys.exit("the wheel lacks py.typed")
    return environment


def use(environment: Path, folder: Path) -> None:
    def run(program: str, *arguments: object) -> None:
        command = [environment / "bin" / program, *map(str, arguments)]
        subprocess.run(command, check=True, cwd=folder, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"})

    run(
        "python",
        "-c",
        f"import ifml; assert ifml.__file__.startswith({str(environment)!r}); print(ifml.load())",
    )
    run("ifml", "train", "experiment=paper", "trainer.restarts=1", *SHORT_TRAINING.split())
    run("ifml", "evaluate", "checkpoint=run/checkpoints/best.ckpt", "hydra.run.dir=blind")
    run(
        "ifml", "analyze", ROOT / "data" / "carotid.csv", "--method", "network", "-o", "beats.csv", "--report"
    )


if __name__ == "__main__":
    main()
