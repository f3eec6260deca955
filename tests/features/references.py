"""Compute the families for one epoch as a reference, with other libraries or in the plainest way."""

from itertools import pairwise

import antropy
import numpy as np
import pywt
from PyEMD import EMD
from scipy import linalg, signal, stats

RATE = 100
SEVEN = [(0.5, 1.5), (0.5, 4), (4, 8), (8, 13), (12, 14), (13, 22), (22, 35)]
BROAD = [(0.5, 4), (4, 8), (8, 12), (12, 16), (16, 30)]


def db(power):
    return 10 * np.log10(power)


def powers(hz, density, bands):
    return np.array([density[(hz >= low) & (hz < high)].sum(axis=0) * hz[1] for low, high in bands])


def adjoining(*edges):
    return list(pairwise(edges))


def unit_range(x):
    x = signal.detrend(x)
    return 2 * (x - x.min()) / np.ptp(x) - 1


def yule_walker(x):
    x = x - x.mean()
    lags = np.correlate(x, x, "full")[len(x) - 1 :][:9] / len(x)
    coefficients = linalg.solve_toeplitz(lags[:8], lags[1:])
    return coefficients, lags[0] - coefficients @ lags[1:]


def histogram_entropy(values, *, renyi):
    counts = np.histogram(np.clip(values, -127.9, 127.9), 512, (-128, 128))[0]
    return -np.log2(((counts / counts.sum()) ** 2).sum()) if renyi else stats.entropy(counts, base=2)


def band_power(x):
    hz, density = signal.welch(x, RATE, nperseg=200, noverlap=125)
    narrow = adjoining(0.5, 1.5, 2.5, 4, 6, 8, 10, 12, 14, 16, 20, 25, 30, 38, 46)
    delta, theta, alpha, sigma, beta = broad = powers(hz, density, BROAD)
    inside = (hz >= 0.5) & (hz < 30)

    def edge(share, low=0.5, high=30):
        part = density[(hz >= low) & (hz < high)]
        return np.interp(share, np.r_[0, part.cumsum() / part.sum()], np.arange(low - 0.25, high, 0.5))

    return [
        *db(powers(hz, density, narrow)),
        edge(0.5),
        edge(0.95),
        stats.entropy(density[inside], base=inside.sum()),
        np.polyfit(np.log10(hz[inside]), db(density[inside]), 1)[0],
        *broad / broad.sum(),
        *db([delta / theta, delta / beta, alpha / theta, sigma / beta]),
        edge(0.95, 8, 16) - edge(0.5, 8, 16),
    ]


def bursts(x):
    hz, _, density = signal.spectrogram(x, RATE, "hann", 200, 125)
    level = db(powers(hz, density, BROAD))
    return [*level.max(axis=1), *level.min(axis=1), *level.std(axis=1)]


def waveform(x):
    return [
        *2 * db([x.std(), stats.iqr(x), np.ptp(x), np.abs(np.diff(x)).mean() * RATE]),
        np.sqrt(np.mean(np.abs(x) > 37.5)),
        stats.skew(x),
        np.log(stats.kurtosis(x, fisher=False)),
        antropy.num_zerocross(x) / len(x) * RATE,
        *np.log(antropy.hjorth_params(x)),
        antropy.higuchi_fd(x),
        antropy.petrosian_fd(x),
        *(antropy.perm_entropy(x, delay=delay, normalize=True) for delay in (1, 4)),
    ]


def wavelet_shape(x):
    levels = []
    for _ in range(5):
        x, detail = pywt.dwt(x, "db4", "periodization")
        levels.append(detail)
    levels.append(x)
    return [
        *(2 * db(np.abs(v).mean()) for v in levels),
        *(np.log(stats.kurtosis(v, fisher=False)) for v in levels),
    ]


def modwt(x):
    """Compute the MODWT by the pyramid algorithm with circular filtering (Percival and Walden)."""
    wavelet = pywt.Wavelet("db4")
    levels = []
    for level in range(6):
        lagged = np.array([np.roll(x, tap * 2**level) for tap in range(8)]) / np.sqrt(2)
        levels.append(wavelet.dec_hi @ lagged)
        x = wavelet.dec_lo @ lagged
    levels = np.array([*levels, x])
    energy = (levels**2).sum(axis=1)
    return [*energy, *energy / energy.sum(), *np.abs(levels).mean(axis=1), *levels.std(axis=1, ddof=1)]


def relative_power(x):
    spectrum = signal.welch(x, RATE, nperseg=400)
    narrow = powers(*spectrum, adjoining(0.5, 2, 4, 6, 8, 10, 12, 14, 16, 25, 35))
    delta, theta, alpha = powers(*spectrum, BROAD[:3])
    return [*narrow / narrow.sum(), delta / (theta + alpha), theta / (delta + alpha), alpha / (delta + theta)]


def harmonic(x):
    hz, density = signal.welch(x, RATE, nperseg=400)
    found = []
    for low, high in adjoining(0.5, 4, 8, 12, 16, 35):
        weights = density * (hz >= low) * (hz < high)
        centre = np.average(hz, weights=weights)
        found += [
            centre,
            np.average((hz - centre) ** 2, weights=weights) ** 0.5,
            np.interp(centre, hz, density),
        ]
    return found


def hjorth(x):
    return [x.var(), *antropy.hjorth_params(x)]


def amplitude_entropy(x):
    p = np.histogram(x, 32)[0] / len(x)
    return [stats.entropy(p), -np.log(p @ p), 1 - p @ p]


def amplitude(x):
    sizes = [x.mean(), x.min(), x.max(), np.ptp(x), x.std(), x.var(), np.mean(x**2)]
    return [*sizes, stats.skew(x), stats.kurtosis(x), *np.percentile(x, [25, 50, 75])]


def autoregression(x):
    return yule_walker(x)[0]


def delta_autoregression(x):
    delta = signal.sosfiltfilt(signal.butter(4, (0.5, 4), "bandpass", fs=RATE, output="sos"), x)
    return yule_walker(delta[::10])[0]


def psd_intervals(x):
    spectrum = signal.welch(unit_range(x), RATE, nperseg=min(512, len(x)), nfft=512)
    return powers(
        *spectrum, adjoining(0.1, 1.1, 2.05, 3, 4.6, 6.15, 7.9, 9.5, 11.2, 13, 16.9, 21, 25.1, 33.3, 41.5, 50)
    )


def dwt_power(x):
    levels = [pywt.downcoef("d", unit_range(x), "db3", level=level) for level in range(1, 6)]
    levels.append(pywt.downcoef("a", unit_range(x), "db3", level=5))
    return [*(db(np.mean(v**2)) for v in levels), *(v.std(ddof=1) for v in levels)]


def modes(x, most):
    reference = EMD()
    reference.emd(x, max_imf=most)
    return reference.imfs


def imf_power(x):
    microvolts = np.ptp(signal.detrend(x)) / 2
    found = db(np.mean((modes(unit_range(x) * microvolts, 12) / microvolts) ** 2, axis=1))
    return np.pad(found, (0, 12 - len(found)), constant_values=-60)


def bispectrum(x):
    pieces = [x[at : at + 128] for at in range(0, len(x) - 127, 64)]
    X = np.array([np.fft.fft((piece - piece.mean()) * np.hanning(128)) / 128 for piece in pieces])
    B = {
        (a, b): abs(np.mean(X[:, a] * X[:, b] * X[:, a + b].conj()))
        for a in range(1, 44)
        for b in range(1, a + 1)
        if a + b <= 44
    }
    values = list(B.values())
    return [
        stats.entropy(values),
        np.log(values).sum(),
        sum(a * np.log(value) for (a, b), value in B.items() if a == b),
        np.average([a for a, _ in B], weights=values) * RATE / 128,
    ]


def welch_summary(x):
    level = db(signal.welch(x, RATE, nperseg=256)[1])
    assert len(level) == 129
    return [level.min(), level.max(), level.mean(), level.std(ddof=1)]


def plain_sample_entropy(x, tolerance):
    near = np.abs(x[:, None] - x) < tolerance
    twos = np.triu(near[:-2, :-2] & near[1:-1, 1:-1], 1)
    threes = (twos & near[2:, 2:]).sum()
    return np.log(twos.sum() / threes) if threes else np.log((len(x) - 2) * (len(x) - 3) / 2)


def multiscale_entropy(x):
    coarse = (x[: len(x) // scale * scale].reshape(-1, scale).mean(axis=1) for scale in range(1, 14))
    return [plain_sample_entropy(values, 0.15 * x.std()) for values in coarse]


def regularity(x):
    return [antropy.sample_entropy(x), antropy.app_entropy(x)]


def hilbert_huang(x):
    analytic = signal.hilbert(modes(x, 7))
    hz = np.diff(np.unwrap(np.angle(analytic))) * RATE / (2 * np.pi)
    size = np.abs(analytic)[:, 1:]
    return [
        histogram_entropy((size * (hz >= low) * (hz < high)).sum(axis=0), renyi=True) for low, high in SEVEN
    ]


def complexity(x):
    lengths = [len(x) // 2**k for k in range(12) if len(x) // 2**k >= 16]
    ranges = []
    for length in lengths:
        pieces = [x[at : at + length] for at in range(0, len(x) - length + 1, length)]
        ranges.append(
            np.mean([np.ptp(np.cumsum(p - p.mean())) for p in pieces]) / np.mean([p.std() for p in pieces])
        )
    return [
        antropy.petrosian_fd(x),
        antropy.katz_fd(x),
        antropy.higuchi_fd(x),
        np.polyfit(np.log(lengths), np.log(ranges), 1)[0],
        antropy.lziv_complexity((x > np.median(x)).astype(int), normalize=True),
        np.abs(np.diff(x)).mean(),
        antropy.num_zerocross(x),
        np.mean([x[i] ** 2 - x[i - 1] * x[i + 1] for i in range(1, len(x) - 1)]),
    ]


def signal_entropy(x):
    spectral = antropy.spectral_entropy(x, RATE, "welch", 256, normalize=True)
    return [spectral, antropy.perm_entropy(x, normalize=True)]


def wavelet_packet(x):
    nodes = np.array([n.data for n in pywt.WaveletPacket(x, "db20", "periodization", 7).get_level(7, "freq")])
    hz = (np.arange(128) + 0.5) * 50 / 128
    power = [np.mean(nodes[(hz >= low) & (hz < high)] ** 2) for low, high in [*SEVEN[1:], (0.5, 35)]]
    (d, t, a) = power[:3]
    every = nodes[(hz >= 0.5) & (hz < 35)]
    return [*power, a / (d + t), d / (a + t), t / (d + a), a / t, d / t, np.abs(every).mean(), every.std()]


def five_band_power(x):
    power = powers(*signal.welch(x, RATE, nperseg=400), adjoining(0.5, 4, 8, 12, 16, 24))
    return power / power.sum()
