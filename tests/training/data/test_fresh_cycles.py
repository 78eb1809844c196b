import numpy as np
import pytest

from ifml.core.prepare import prepare
from ifml.evaluation.labels import Solver, label
from ifml.training.data import virtual_sources
from ifml.training.data.augmentation import with_early_marks
from ifml.training.data.fresh_cycles import FreshCycles, Purpose


def drawn_fit(split, count, virtual_share):
    fresh = FreshCycles(split, Solver(), virtual_share, seed=0, threads=1)
    (fit,) = fresh.draw(count, Purpose.TRAINING, lambda _, fit: fit)
    return fit


@pytest.fixture(scope="module")
def one_cycle(cohort):
    return label(cohort, Solver())[:1]


@pytest.mark.parametrize("virtual_share", [0, 0.55, 1])
@pytest.mark.parametrize("count", [1, 7, 500])
def test_any_mix_gives_as_many_valid_cycles_as_were_asked_for(one_cycle, count, virtual_share):
    fit = drawn_fit(one_cycle, count, virtual_share)
    assert len(fit) == count
    assert "invalid" not in fit.status


def test_some_notches_come_far_too_early_but_hardly_any_as_late(one_cycle):
    moved = drawn_fit(one_cycle, 2000, virtual_share=0).notch / one_cycle.fit.notch
    assert np.median(moved) == pytest.approx(1, abs=0.04)
    assert np.mean(moved < 0.6) > 0.02 > np.mean(moved > 1.4)


def test_an_early_foot_takes_its_lead_from_the_end_of_a_like_cycle():
    slope = np.linspace(0, 0.2, 500)
    wave = prepare(np.sin(np.linspace(0, np.pi, 500)) ** 2 + slope)
    waves, _ = with_early_marks(np.tile(wave, (999, 1)), np.full(999, 0.4), np.random.default_rng(0))
    assert set(waves.argmax(axis=1) - wave.argmax()) == set(range(21))
    assert np.abs(np.diff(waves)).max() < 1.02 * np.abs(np.diff(wave)).max()
    assert (waves.min(axis=1) == 0).all() and (waves.max(axis=1) == 1).all()


def test_fast_hearts_spend_more_of_the_cycle_in_systole():
    rng = np.random.default_rng(0)
    resting, fast = virtual_sources.at_rest(1000, rng).pulses, virtual_sources.fast_hearts(1000, rng).pulses
    assert fast.period_s.min() < 60 / 200
    assert fast.notch.mean() > resting.notch.mean() + 0.1


def test_disturbed_beats_are_cut_from_foot_to_foot():
    pulses = virtual_sources.disturbed(1200, np.random.default_rng(0)).pulses
    assert ((pulses.notch > 0.1) & (pulses.notch < 0.95)).all()
    above_lowest = pulses.values[:, 0] - pulses.values.min(axis=1)
    assert np.median(above_lowest) < 0.05
