"""Synthesise a polysomnogram from a hypnogram. The order of the random draws decides the demo's content."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, lfilter, sosfilt

from engine.recordings.demo.person import SyntheticPerson
from engine.support.arrays import Array, run_bounds

RATE = 100
FAST_RATE = 200
"""This is the rate of the EMG and the ECG."""
ByStage = tuple[float, float, float, float, float]
"""It holds a value for each of W, N1, N2, N3 and REM."""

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
# The P, Q, R, S and T waves, each with its height in µV, and its centre and width as shares of a beat.
_HEARTBEAT_WAVES = (
    (90, 0.15, 0.025),
    (-90, 0.285, 0.008),
    (950, 0.31, 0.01),
    (-200, 0.335, 0.009),
    (230, 0.58, 0.045),
)


class _Synthesiser:
    """Draw the levels, noise and events of one night, all of which follow its stages and arousals."""

    def __init__(self, person: SyntheticPerson, stages: Array, random: np.random.Generator) -> None:
        self.person = person
        self.random = random
        self.seconds = 30 * len(stages)
        # Stages change mid-epoch and fade into one another, which makes mixed epochs.
        starts, _ = run_bounds(stages)
        changes = np.r_[0, 30 * starts[1:] + random.integers(-14, 15, len(starts) - 1)]
        stage_by_second = stages[starts][np.searchsorted(changes, np.arange(self.seconds), "right") - 1]
        one_hot = np.eye(5)[stage_by_second]
        quick_fade = gaussian_filter1d(one_hot, 5, axis=0)
        slow_fade = gaussian_filter1d(one_hot, 70, axis=0)
        self.stage_weights = 0.6 * quick_fade + 0.4 * slow_fade
        self.arousal = np.zeros(self.seconds)
        arousals_per_minute = (0, 0.5, 0.3, 0.05, 0.3) if person.has_apnoea else (0, 0.2, 0.08, 0.02, 0.1)
        for onset in self.onsets(arousals_per_minute):
            self.arousal[int(onset) : int(onset) + int(random.integers(3, 12))] = 1

    def level(self, by_stage: ByStage, drift: float = 0.2, aroused: float = 0) -> Array:
        """Draw a value for each second that follows the stage, drifts over minutes and rises in arousals."""
        wander = gaussian_filter1d(self.random.standard_normal(self.seconds), 40)
        return (self.stage_weights @ by_stage) * np.exp(
            drift * wander / wander.std()
        ) + aroused * self.arousal

    def band_noise(self, low: float, high: float, rate: int = RATE) -> Array:
        """Draw noise between two frequencies in Hz, (samples,) with an SD of 1."""
        noise = self.random.standard_normal(self.seconds * rate)
        filtered = sosfilt(butter(2, (low, high), "bandpass", fs=rate, output="sos"), noise)
        return filtered / filtered.std()

    def background_noise(self) -> Array:
        """Draw noise whose power falls with frequency, (samples,) with an SD of 1."""
        noise = lfilter([1], [1, -0.93], self.random.standard_normal(self.seconds * RATE))
        return noise / noise.std()

    def onsets(self, per_minute: ByStage) -> Array:
        """Draw the times in seconds of events whose rate depends on the stage."""
        probability = (self.stage_weights @ per_minute) / 60
        seconds = np.flatnonzero(self.random.random(self.seconds) < probability)
        return seconds + self.random.random(len(seconds))

    def events(self, per_minute: ByStage, shape: Callable[[Array], Array], rate: int = RATE) -> Array:
        """Draw (samples,) with a waveform of up to 4 s at each onset, each of a slightly different size."""
        trace = np.zeros((self.seconds + 5) * rate)
        time = np.arange(4 * rate) / rate
        for onset in self.onsets(per_minute):
            first = int(onset * rate)
            trace[first : first + len(time)] += shape(time) * self.random.lognormal(0, 0.25)
        return trace[: self.seconds * rate]


def _upsample(by_second: Array, rate: int = RATE) -> Array:
    """Interpolate (seconds,) linearly to (samples,)."""
    rises = np.diff(by_second, append=by_second[-1])
    return (by_second[:, None] + np.outer(rises, np.arange(rate) / rate)).ravel()


def _gaussian(time: Array, centre: float, width: float) -> Array:
    return np.exp(-0.5 * ((time - centre) / width) ** 2)


def _scalp_sources(draw: _Synthesiser) -> dict[str, Array]:
    """Draw the rhythms and transients that all EEG channels share, each (samples,) in µV."""
    person = draw.person
    random = draw.random

    def spindle(time: Array) -> Array:
        frequency = person.spindle_hz + random.normal(0, 0.3)
        envelope = person.spindle_uv * _gaussian(time, 1.5, random.uniform(0.18, 0.4))
        return envelope * np.sin(2 * np.pi * frequency * time)

    def k_complex(time: Array) -> Array:
        return 2 * person.slow_wave_uv * (0.7 * _gaussian(time, 1.45, 0.2) - _gaussian(time, 1, 0.11))

    def vertex_wave(time: Array) -> Array:
        return -55 * _gaussian(time, 1, 0.05)

    def sawtooth(time: Array) -> Array:
        phase = 2 * np.pi * random.uniform(2.5, 4) * time
        return 20 * _gaussian(time, 2, 0.6) * (np.sin(phase) + 0.35 * np.sin(2 * phase))

    def blink(time: Array) -> Array:
        return 110 * _gaussian(time, 1, 0.09)

    def movement(time: Array) -> Array:
        sway = np.sin(2 * np.pi * random.uniform(0.4, 1.2) * time + random.uniform(0, 6))
        return _gaussian(time, 2, 0.6) * (230 * sway + 45 * random.standard_normal(len(time)))

    alpha = draw.level((1, 0.3, 0.14, 0.1, 0.27), 0.4, aroused=0.7) * person.alpha_uv
    slow = draw.level((0.07, 0.14, 0.33, 1, 0.14), 0.25) * person.slow_wave_uv
    return {
        "alpha": draw.band_noise(person.alpha_hz - 0.6, person.alpha_hz + 0.6) * _upsample(alpha),
        "theta": draw.band_noise(4, 7.5) * _upsample(draw.level((4, 6.5, 7, 7.5, 6.3), 0.22)),
        "slow": draw.band_noise(0.6, 1.9) * _upsample(slow),
        "spindles": draw.events((0, 0.1, 3.5, 1.5, 0.05), spindle),
        "k_complexes": draw.events((0, 0.05, 1.3, 1.2, 0), k_complex),
        "vertex": draw.events((0, 1.2, 0.4, 0, 0), vertex_wave) + draw.events((0, 0, 0, 0, 1.2), sawtooth),
        "blinks": draw.events((7, 0.4, 0, 0, 0), blink),
        "movement": draw.events((0.35, 0.06, 0.015, 0.005, 0.015), movement),
    }


def _eye_movements(draw: _Synthesiser) -> Array:
    """Draw saccades in wake, bursts of them in REM, and slow rolling at sleep onset, (samples,) in µV."""

    def saccade(time: Array) -> Array:
        elapsed = np.maximum(time - 0.5, 0)
        return draw.random.choice([-85, 85]) * (1 - np.exp(-elapsed / 0.04)) * np.exp(-elapsed / 0.5)

    phasic = _upsample(np.clip(draw.level((1, 1, 1, 1, 1), 1.3) - 0.4, 0, 1.1))
    rolling = draw.band_noise(0.12, 0.4) * _upsample(draw.level((10, 26, 3, 1, 7), 0.5))
    return draw.events((8, 0.3, 0, 0, 16), saccade) * phasic + rolling


def _heartbeats(draw: _Synthesiser) -> Array:
    """Draw an ECG whose rate follows the stage and the breath, (samples,) in µV at `FAST_RATE`."""
    bpm = draw.person.heart_bpm * draw.level((1.12, 1.03, 0.97, 0.95, 1.06), 0.04, aroused=0.15)
    breathing = 1 + 0.04 * np.sin(2 * np.pi * 0.24 * np.arange(draw.seconds))
    phase = np.cumsum(_upsample(bpm * breathing, FAST_RATE)) / 60 / FAST_RATE % 1
    cycle = np.linspace(0, 1, 400)
    beat = np.zeros(len(cycle))
    for height, centre, width in _HEARTBEAT_WAVES:
        beat += height * _gaussian(cycle, centre, width)
    return np.interp(phase, cycle, beat - beat.mean())


def synthesise(
    person: SyntheticPerson, stages: Array, random: np.random.Generator
) -> Iterator[tuple[str, int, float, Array]]:
    """Yield each channel's label, rate in Hz, amplifier limit in µV and samples in µV, in ISRUC's order."""
    draw = _Synthesiser(person, stages, random)
    sources = _scalp_sources(draw)
    gaze = _eye_movements(draw)
    heart = _heartbeats(draw)
    background_uv = _upsample(draw.level((7, 8, 10, 12, 8), 0.15))
    beta_uv = _upsample(draw.level((4.2, 2.7, 1.9, 1.5, 2.5), 0.35, aroused=3))

    def scalp(region: int) -> Array:
        shared = sum(
            _TOPOGRAPHY[name][region] * random.uniform(0.88, 1.12) * trace for name, trace in sources.items()
        )
        return person.gain * (
            shared + background_uv * draw.background_noise() + beta_uv * draw.band_noise(15, 35)
        )

    for label, side in (("LOC-A2", 1), ("ROC-A1", -1)):
        yield label, RATE, 500, side * gaze + 0.8 * sources["blinks"] + 0.38 * scalp(0)
    for label in ("F3-A2", "C3-A2", "O1-A2", "F4-A1", "C4-A1", "O2-A1"):
        trace = scalp("FCO".index(label[0])) + 0.004 * heart[::2]
        if label == "O2-A1" and person.number % 4 == 1:  # An electrode comes loose for a while.
            first = int(0.6 * len(trace))
            trace[first : first + len(trace) // 60] = 0
        yield label, RATE, 300, trace

    rem_tone = 0.3 if person.has_apnoea else 0.17
    tone = draw.level((1, 0.6, 0.45, 0.4, rem_tone), 0.4, aroused=1.1) * person.chin_uv
    twitches = draw.events((3, 0.4, 0.1, 0, 1.5), lambda time: 22 * _gaussian(time, 1, 0.08), FAST_RATE)
    envelope = _upsample(tone, FAST_RATE) + twitches + 0.25 * np.repeat(np.abs(sources["movement"]), 2)
    hum_uv = 4.0 if person.number % 4 == 2 else 0.4
    hum = hum_uv * np.sin(np.pi / 2 * np.arange(len(envelope)) + 0.5)  # This is 50 Hz at `FAST_RATE`.
    yield "X1", FAST_RATE, 250, envelope * draw.band_noise(15, 85, FAST_RATE) + hum + 0.006 * heart
    yield "X2", FAST_RATE, 3000, person.gain * heart + 12 * draw.band_noise(0.2, 30, FAST_RATE)
