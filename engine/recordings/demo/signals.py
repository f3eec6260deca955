"""Polysomnography made from a hypnogram: rhythms, graphoelements, eye movements, muscle tone, heartbeats."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, lfilter, sosfilt

from engine.recordings.demo.person import Person
from engine.support.arrays import Array, run_bounds

RATE, FAST_RATE = 100, 200
ByStage = tuple[float, float, float, float, float]  # W, N1, N2, N3, REM

# How strongly each source shows at the frontal, central and occipital electrodes.
_TOPOGRAPHY = {
    "alpha": (0.3, 0.5, 1.0),
    "theta": (0.9, 1.0, 0.8),
    "slow": (1.0, 0.8, 0.5),
    "spindles": (0.75, 1.0, 0.35),
    "k_complexes": (1.0, 0.75, 0.3),
    "vertex": (0.6, 1.0, 0.2),
    "blinks": (0.25, 0.08, 0.0),
    "movement": (1.0, 0.8, 0.9),
}


class _Night:
    def __init__(self, person: Person, stages: Array, random: np.random.Generator) -> None:
        self.person, self.random = person, random
        self.seconds = 30 * len(stages)
        # Stages change mid-epoch and fade into one another, which makes mixed epochs.
        starts, _ = run_bounds(stages)
        changes = np.r_[0, 30 * starts[1:] + random.integers(-14, 15, len(starts) - 1)]
        by_second = stages[starts][np.searchsorted(changes, np.arange(self.seconds), "right") - 1]
        sharp = np.eye(5)[by_second]
        self.weights = 0.6 * gaussian_filter1d(sharp, 5, axis=0) + 0.4 * gaussian_filter1d(sharp, 70, axis=0)
        self.arousal = np.zeros(self.seconds)
        for at in self.moments((0, 0.5, 0.3, 0.05, 0.3) if person.has_apnoea else (0, 0.2, 0.08, 0.02, 0.1)):
            self.arousal[int(at) : int(at) + int(random.integers(3, 12))] = 1

    def level(self, by_stage: ByStage, drift: float = 0.2, aroused: float = 0) -> Array:
        """A value for each second that follows the stage, wanders over minutes and rises in arousals."""
        wander = gaussian_filter1d(self.random.standard_normal(self.seconds), 40)
        return (self.weights @ by_stage) * np.exp(drift * wander / wander.std()) + aroused * self.arousal

    def spread(self, by_second: Array, rate: int = RATE) -> Array:
        """(seconds,) to (samples,), along straight lines."""
        rises = np.diff(by_second, append=by_second[-1])
        return (by_second[:, None] + np.outer(rises, np.arange(rate) / rate)).ravel()

    def band(self, low: float, high: float, rate: int = RATE) -> Array:
        noise = self.random.standard_normal(self.seconds * rate)
        filtered = sosfilt(butter(2, (low, high), "bandpass", fs=rate, output="sos"), noise)
        return filtered / filtered.std()

    def background(self) -> Array:
        noise = lfilter([1], [1, -0.93], self.random.standard_normal(self.seconds * RATE))
        return noise / noise.std()

    def moments(self, per_minute: ByStage) -> Array:
        chance = (self.weights @ per_minute) / 60
        seconds = np.flatnonzero(self.random.random(self.seconds) < chance)
        return seconds + self.random.random(len(seconds))

    def events(self, per_minute: ByStage, shape: Callable[[Array], Array], rate: int = RATE) -> Array:
        """Waveforms of up to 4 s, each a little different, at moments that depend on the stage."""
        trace, time = np.zeros((self.seconds + 5) * rate), np.arange(4 * rate) / rate
        for at in self.moments(per_minute):
            first = int(at * rate)
            trace[first : first + len(time)] += shape(time) * self.random.lognormal(0, 0.25)
        return trace[: self.seconds * rate]


def _bump(time: Array, centre: float, width: float) -> Array:
    return np.exp(-0.5 * ((time - centre) / width) ** 2)


def _sources(night: _Night) -> dict[str, Array]:
    person, random = night.person, night.random

    def spindle(time: Array) -> Array:
        frequency = person.spindle_hz + random.normal(0, 0.3)
        return (
            person.spindle_uv
            * _bump(time, 1.5, random.uniform(0.18, 0.4))
            * np.sin(2 * np.pi * frequency * time)
        )

    def k_complex(time: Array) -> Array:
        return 2 * person.slow_wave_uv * (0.7 * _bump(time, 1.45, 0.2) - _bump(time, 1, 0.11))

    def sawtooth(time: Array) -> Array:
        phase = 2 * np.pi * random.uniform(2.5, 4) * time
        return 20 * _bump(time, 2, 0.6) * (np.sin(phase) + 0.35 * np.sin(2 * phase))

    def movement(time: Array) -> Array:
        sway = np.sin(2 * np.pi * random.uniform(0.4, 1.2) * time + random.uniform(0, 6))
        return _bump(time, 2, 0.6) * (230 * sway + 45 * random.standard_normal(len(time)))

    alpha = night.level((1, 0.3, 0.14, 0.1, 0.27), 0.4, aroused=0.7) * person.alpha_uv
    slow = night.level((0.07, 0.14, 0.33, 1, 0.14), 0.25) * person.slow_wave_uv
    return {
        "alpha": night.band(person.alpha_hz - 0.6, person.alpha_hz + 0.6) * night.spread(alpha),
        "theta": night.band(4, 7.5) * night.spread(night.level((4, 6.5, 7, 7.5, 6.3), 0.22)),
        "slow": night.band(0.6, 1.9) * night.spread(slow),
        "spindles": night.events((0, 0.1, 3.5, 1.5, 0.05), spindle),
        "k_complexes": night.events((0, 0.05, 1.3, 1.2, 0), k_complex),
        "vertex": night.events((0, 1.2, 0.4, 0, 0), lambda time: -55 * _bump(time, 1, 0.05))
        + night.events((0, 0, 0, 0, 1.2), sawtooth),
        "blinks": night.events((7, 0.4, 0, 0, 0), lambda time: 110 * _bump(time, 1, 0.09)),
        "movement": night.events((0.35, 0.06, 0.015, 0.005, 0.015), movement),
    }


def _gaze(night: _Night) -> Array:
    """Horizontal eye movements: saccades in wake, bursts in REM, slow rolling at sleep onset."""

    def saccade(time: Array) -> Array:
        after = np.maximum(time - 0.5, 0)
        return night.random.choice([-85, 85]) * (1 - np.exp(-after / 0.04)) * np.exp(-after / 0.5)

    phasic = night.spread(np.clip(night.level((1, 1, 1, 1, 1), 1.3) - 0.4, 0, 1.1))
    rolling = night.band(0.12, 0.4) * night.spread(night.level((10, 26, 3, 1, 7), 0.5))
    return night.events((8, 0.3, 0, 0, 16), saccade) * phasic + rolling


def _heart(night: _Night) -> Array:
    bpm = night.person.heart_bpm * night.level((1.12, 1.03, 0.97, 0.95, 1.06), 0.04, aroused=0.15)
    breathing = 1 + 0.04 * np.sin(2 * np.pi * 0.24 * np.arange(night.seconds))
    phase = np.cumsum(night.spread(bpm * breathing, FAST_RATE)) / 60 / FAST_RATE % 1
    cycle = np.linspace(0, 1, 400)
    waves = (
        (90, 0.15, 0.025),
        (-90, 0.285, 0.008),
        (950, 0.31, 0.01),
        (-200, 0.335, 0.009),
        (230, 0.58, 0.045),
    )
    beat = sum(
        (height * _bump(cycle, centre, width) for height, centre, width in waves), np.zeros(len(cycle))
    )
    return np.interp(phase, cycle, beat - beat.mean())


def synthesise(
    person: Person, stages: Array, random: np.random.Generator
) -> Iterator[tuple[str, int, float, Array]]:
    """(label, rate, amplifier limit, µV) of each channel, in ISRUC's order."""
    night = _Night(person, stages, random)
    sources, gaze, heart = _sources(night), _gaze(night), _heart(night)
    floor = night.spread(night.level((7, 8, 10, 12, 8), 0.15))
    fast = night.spread(night.level((4.2, 2.7, 1.9, 1.5, 2.5), 0.35, aroused=3))

    def scalp(region: int) -> Array:
        shared = sum(
            _TOPOGRAPHY[name][region] * random.uniform(0.88, 1.12) * trace for name, trace in sources.items()
        )
        return person.gain * (shared + floor * night.background() + fast * night.band(15, 35))

    for label, side in (("LOC-A2", 1), ("ROC-A1", -1)):
        yield label, RATE, 500, side * gaze + 0.8 * sources["blinks"] + 0.38 * scalp(0)
    for label in ("F3-A2", "C3-A2", "O1-A2", "F4-A1", "C4-A1", "O2-A1"):
        trace = scalp("FCO".index(label[0])) + 0.004 * heart[::2]
        if label == "O2-A1" and person.number % 4 == 1:  # an electrode comes loose for a while
            first = int(0.6 * len(trace))
            trace[first : first + len(trace) // 60] = 0
        yield label, RATE, 300, trace

    tone = (
        night.level((1, 0.6, 0.45, 0.4, 0.3 if person.has_apnoea else 0.17), 0.4, aroused=1.1)
        * person.chin_uv
    )
    twitches = night.events((3, 0.4, 0.1, 0, 1.5), lambda time: 22 * _bump(time, 1, 0.08), FAST_RATE)
    envelope = night.spread(tone, FAST_RATE) + twitches + 0.25 * np.repeat(np.abs(sources["movement"]), 2)
    hum = (4.0 if person.number % 4 == 2 else 0.4) * np.sin(np.pi / 2 * np.arange(len(envelope)) + 0.5)
    yield "X1", FAST_RATE, 250, envelope * night.band(15, 85, FAST_RATE) + hum + 0.006 * heart
    yield "X2", FAST_RATE, 3000, person.gain * heart + 12 * night.band(0.2, 30, FAST_RATE)
