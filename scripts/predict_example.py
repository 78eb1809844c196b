"""Reload a run's model and predict a few simulated cycles beside the solver: the end of `make run`."""

import sys
from pathlib import Path

import pandas as pd

import ifml


def main(run: Path) -> None:
    cohort = pd.read_parquet(Path(__file__).parents[1] / "data" / "cohort.parquet").iloc[::20]
    waves = ifml.prepare(cohort["pressure"])
    notch = cohort["notch_s"] * cohort["fs"] / (cohort["pressure"].map(len) - 1)
    fits = {
        "network": ifml.load(run / "model.safetensors").predict(waves, notch),
        "solver": ifml.solve(waves, notch),
    }
    shown = {
        name: fit.to_frame()[["omega1_hat", "omega2_hat", "rs_hat", "status"]] for name, fit in fits.items()
    }
    print("\nPredictions of the reloaded model on simulated cycles:")
    print(pd.concat(shown, axis=1).round(3).to_string())
    print(f"\nreport: {(run / 'report.html').resolve()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
