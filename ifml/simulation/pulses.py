"""Periodic pulses, the form in which simulated waves pass from arteries through sensors to samples."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ifml.core.arrays import Complexes, Floats, Ints
from ifml.core.cycles import Cycles
from ifml.core.interpolation import catmull_rom
from ifml.core.jit import kernel

Range = tuple[float, float]

GRID = 256  # points per period
HARMONICS = 80
PHASE = np.arange(GRID) / GRID


@dataclass(frozen=True)
class Pulses:
    """One row per pulse: one period from its foot, without the closing point."""

    values: Floats
    period_s: Floats
    notch: Floats  # T0 / T

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Ints | slice) -> "Pulses":
        return Pulses(self.values[rows], self.period_s[rows], self.notch[rows])

    def sample(self, lengths: Ints) -> Cycles:
        """Cycles of these lengths, foot to foot inclusive."""
        cycles = Cycles.from_lengths(np.empty(lengths.sum()), lengths)
        _sample_evenly(self.values, cycles.offsets, cycles.values)
        return cycles


def to_harmonics(values: Floats) -> Complexes:
    return fft.rfft(values)[:, :HARMONICS]


def from_harmonics(harmonics: Complexes) -> Floats:
    return fft.irfft(harmonics, GRID)


def harmonic_hz(period_s: Floats) -> Floats:
    return np.arange(HARMONICS) / period_s[:, None]


def log_uniform(rng: np.random.Generator, limits: Range, count: int) -> Floats:
    """A column of draws, even on a logarithmic scale."""
    low, high = np.log(limits)
    return np.exp(rng.uniform(low, high, (count, 1)))


@kernel
def at_phase(values: Floats, phase: Floats) -> Floats:
    """Each pulse at its own row of phases, which are counted in periods."""
    result = np.empty(phase.shape)
    for row in range(len(phase)):
        for i in range(phase.shape[1]):
            result[row, i] = _value_at(values, row, phase[row, i])
    return result


@kernel
def _sample_evenly(values: Floats, offsets: Ints, samples: Floats) -> None:
    for row in range(len(values)):
        length = offsets[row + 1] - offsets[row]
        for i in range(length):
            samples[offsets[row] + i] = _value_at(values, row, i / (length - 1))


@kernel
def _value_at(values: Floats, row: int, phase: float) -> float:
    whole = np.floor(phase * GRID)
    pulse, left = values[row], int(whole)
    before, after = pulse[(left - 1) % GRID], pulse[(left + 2) % GRID]
    return catmull_rom(before, pulse[left % GRID], pulse[(left + 1) % GRID], after, phase * GRID - whole)
