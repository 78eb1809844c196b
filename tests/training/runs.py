"""What a training run left in its folder."""

import json
from pathlib import Path

import pandas as pd


def losses(folder):
    return pd.read_csv(Path(folder) / "logs/metrics.csv").drop(columns="seconds")


def metrics(folder):
    return json.loads((Path(folder) / "metrics.json").read_text())
