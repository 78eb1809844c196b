import os

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from ifml.cli.hydra_paths import with_quoted_paths

HOME = os.path.expanduser("~")  # noqa: PTH111


def parsed(word, multirun=False):
    return OverridesParser.create().parse_override(with_quoted_paths(word, multirun))


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("data.path=[a.parquet,Größe (2).parquet]", ["a.parquet", "Größe (2).parquet"]),
        ("data.blind=[ a [1,2].parquet , 'b, c.parquet']", ["a [1,2].parquet", "b, c.parquet"]),
        ("data.path=[O'Neil.parquet,d'Arcy.parquet]", ["O'Neil.parquet", "d'Arcy.parquet"]),
        ("data.path=[2024] cohort.parquet", "[2024] cohort.parquet"),
        (r"data.path=[C:\new\a.parquet,D:\b (1)\]", [r"C:\new\a.parquet", "D:\\b (1)\\"]),
        (
            "data.path=[~/a.parquet,'~/b c.parquet']",
            [f"{HOME}{os.sep}a.parquet", f"{HOME}{os.sep}b c.parquet"],
        ),
        ("data.path=[]", []),
        ("data.path=null", None),
        ("data.path=~draft.parquet", "~draft.parquet"),
        ("hydra.run.dir=2024", "2024"),
        ("hydra.run.dir=runs/${now:%H}", "runs/${now:%H}"),
        ("model.depth=3", 3),
    ],
)
def test_paths_reach_hydra_as_they_were_meant(word, value):
    assert parsed(word).value() == value


@pytest.mark.parametrize(
    "key", ["hydra.run.dir", "hydra.sweep.dir", "checkpoint", "init", "++logger.csv.save_dir", "data.blind"]
)
@pytest.mark.parametrize("multirun", [False, True])
def test_home_is_expanded_in_every_path(key, multirun):
    assert parsed(f"{key}=~/runs", multirun).value() == f"{HOME}{os.sep}runs"


def test_commas_separate_the_values_of_a_sweep():
    sweep = parsed("data.path=ä (1).parquet,[b.parquet,ç.parquet],null", multirun=True)
    assert list(sweep.sweep_string_iterator()) == ["'ä (1).parquet'", "['b.parquet','ç.parquet']", "null"]
    assert parsed("hydra.sweep.dir=a,b", multirun=True).value() == "a,b"
