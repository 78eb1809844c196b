"""Simulated pressures for the tube-load tests, made without the code under test."""

import numpy as np


def central_wave(fs, beats=20, jitter=0.06, seed=0):
    """Beats of uneven length and height with a notch, on a breathing baseline. No jitter: a steady wave."""
    rng = np.random.default_rng(seed)
    onsets = np.cumsum(0.8 * (1 + jitter * rng.uniform(-1, 1, beats + 40))) - 32
    heights = 1 + jitter * rng.uniform(-1, 1, len(onsets))
    time = np.arange(round(0.8 * beats * fs)) / fs
    age = time - onsets[:, None]
    rise = (1 + np.tanh((age - 0.05) / 0.03)) / 2
    beat = 42 * rise * np.exp(-age.clip(0) / 0.7) + 16 * bump(age, 0.19, 0.08) - 6 * bump(age, 0.32, 0.025)
    return 60 + heights @ beat + 30 * jitter * np.sin(1.5 * time)


def bump(time, centre, width):
    return np.exp(-(((time - centre) / width) ** 2))


def equation_1(frequency_hz, ptt_s, reflection, taper):
    """As the paper prints it."""
    theta3 = (1 + reflection) / (1 - reflection)
    delay = 2j * np.pi * frequency_hz * ptt_s
    delta = np.sqrt((taper / 2) ** 2 + delay**2)
    load = delay * np.exp(taper)
    below = theta3 * (delta + taper / 2) + load + (theta3 * (delta - taper / 2) - load) * np.exp(-2 * delta)
    return 2 * theta3 * delta * np.exp(-(delta - taper / 2)) / below


def through_tube(periodic, fs, *parameters):
    spectrum = np.fft.rfft(periodic)
    spectrum[1:] *= equation_1(np.fft.rfftfreq(len(periodic), 1 / fs)[1:], *parameters)
    return np.fft.irfft(spectrum, len(periodic))


def recorded_pair(fs, *parameters, seconds=16.0, seed=0):
    """A stretch from the middle of a longer recording, so that the outlet holds echoes of unseen beats."""
    inlet = central_wave(fs, beats=round(seconds / 0.8) + 20, seed=seed)
    stretch = slice(round(10.13 * fs), round((10.13 + seconds) * fs))
    return inlet[stretch], through_tube(inlet, fs, *parameters)[stretch]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
