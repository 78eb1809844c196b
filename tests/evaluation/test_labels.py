import pytest

import ifml
from ifml.evaluation.labels import Solver, cached_fit


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("ifml.evaluation.labels.cache_dir", lambda: tmp_path)
    return tmp_path / "labels"


def test_labels_are_reused(cache, cohort, waves, monkeypatch):
    first = cached_fit(waves, cohort.notch, Solver())
    monkeypatch.delattr(Solver, "__call__")
    assert cached_fit(waves, cohort.notch, Solver()).to_frame().equals(first.to_frame())


def test_the_key_covers_data_and_every_solver_setting(cache, waves, cohort):
    wave, notch = waves[:3], cohort.notch[:3]
    solvers = [
        Solver(),
        Solver("grid"),
        Solver("grid", mesh=0.2),
        Solver("pattern"),
        Solver("pattern", starts=3),
    ]
    for solver in [*solvers, Solver(domain=ifml.Domain(u2=(0.4, 3)))]:
        cached_fit(wave, notch, solver)
    cached_fit(wave, notch + 0.001, Solver())
    cached_fit(wave[::-1], notch, Solver())
    assert len(list(cache.iterdir())) == 8


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[:900], lambda old: old[:900] + bytes([old[900] ^ 1]) + old[901:]],
)
def test_a_damaged_cache_is_rebuilt(cache, waves, cohort, damage):
    first = cached_fit(waves, cohort.notch, Solver())
    (path,) = cache.iterdir()
    damaged = damage(path.read_bytes())
    path.write_bytes(damaged)
    assert cached_fit(waves, cohort.notch, Solver()).to_frame().equals(first.to_frame())
    assert path.read_bytes() != damaged
