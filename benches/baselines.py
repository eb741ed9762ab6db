"""What a user could write in NumPy instead: the certificate, plain and tuned, and a whole-unit dynamic program.

They cover backlogging with constant costs. The caller picks the window, nothing proves its ends, and rounding is
ignored, all of which is in their favour.
"""

import numpy as np
from scipy import fft, signal, special


def truncated_normal(mean, z):
    """P(D <= z) and E (z - D)+ at z >= 0, and E D, for a normal with a fifth of its mean as sd, truncated at 0."""
    sd, cut = mean / 5, special.ndtr(-5.0)
    score = (z - mean) / sd
    cdf = special.ndtr(score) - cut
    at_cut = np.exp(-12.5) / np.sqrt(2 * np.pi)
    density = np.exp(-0.5 * score**2) / np.sqrt(2 * np.pi)
    return cdf / (1 - cut), sd * (score * cdf + density - at_cut) / (1 - cut), mean + sd * at_cut / (1 - cut)


def uniform(mean, z):
    inside = np.minimum(z, 2 * mean)
    return inside / (2 * mean), inside**2 / (4 * mean) + z - inside, mean


def gamma(mean, z, shape=25):
    cdf = special.gammainc(shape, z * shape / mean)
    return cdf, z * cdf - mean * special.gammainc(shape + 1, z * shape / mean), mean


def _nodes(step, window):
    first = int(np.floor(window[0] / step))
    return step * np.arange(first, np.ceil(window[1] / step) + 1), -first


def _order(lower, upper, setup):
    """One period's ordering step on both curves, in place."""
    np.minimum(lower, setup + np.minimum.accumulate(lower[::-1])[::-1], out=lower)
    ordering = setup + upper.min()
    upper[: np.argmax(upper <= ordering) + 1] = ordering


def plain_certificate(family, means, costs, step, window):
    """(lower, upper) from no stock, with one `fftconvolve` for each convolution."""
    price, holding, shortage, setup = costs
    z, zero = _nodes(step, window)
    count, slope = len(z), -shortage - price
    own = holding * np.maximum(z, 0) + shortage * np.maximum(-z, 0) - price * z
    curves = np.zeros((2, count))
    for mean in means[::-1]:
        cdf, leftover, expected = family(mean, step * np.arange(count + 1))
        weights, cells = np.diff(leftover, 2, prepend=0) / step, np.diff(cdf)
        for curve, sign in zip(curves, (-1, 1), strict=True):
            phi = own + curve
            line = phi[0] + slope * (z - z[0])
            kinks = np.diff(np.diff(phi) / step, prepend=slope)
            bend = step / 4 * signal.fftconvolve(np.maximum(-sign * kinks, 0), cells)[: count - 1]
            curve[:] = price * z + line - slope * expected + signal.fftconvolve(phi - line, weights)[:count]
            curve += sign * np.maximum(np.r_[0, bend], np.r_[bend, 0])
        _order(*curves, setup)
    return tuple(curves[:, zero])


def tuned_certificate(family, means, costs, step, window):
    """The same bounds, with all periods discretised and transformed at once, and one batched FFT a period."""
    price, holding, shortage, setup = costs
    z, zero = _nodes(step, window)
    count, slope = len(z), -shortage - price
    size = fft.next_fast_len(2 * count, real=True)
    cdf, leftover, expected = family(np.asarray(means)[:, None], step * np.arange(count + 1))
    kernels = np.stack([np.diff(leftover, 2, prepend=0) / step, np.diff(cdf) / 4], axis=1)
    spectra = fft.rfft(kernels, size)[:, :, None]
    own = holding * np.maximum(z, 0) + shortage * np.maximum(-z, 0) - price * z
    above_line = own - own[0] - slope * (z - z[0])
    line, signs = own[0] + slope * (z - z[0]) + price * z, np.array([[-1.0], [1.0]])
    curves, signals = np.zeros((2, count)), np.zeros((2, 2, size))
    for t in reversed(range(len(means))):
        start = curves[:, :1].copy()
        rest = np.add(above_line, curves - start, out=signals[0, :, :count])
        rises = rest[:, 1:] - rest[:, :-1]
        signals[1, :, 0] = rises[:, 0]
        np.subtract(rises[:, 1:], rises[:, :-1], out=signals[1, :, 1 : count - 1])
        np.maximum(-signs * signals[1, :, :count], 0, out=signals[1, :, :count])
        exact, bend = fft.irfft(fft.rfft(signals) * spectra[t], size, overwrite_x=True)[..., :count]
        bend[:, 1:] = np.maximum(bend[:, 1:], bend[:, :-1])
        curves = exact + signs * bend + (line + (start - slope * expected[t]))
        _order(*curves, setup)
    return tuple(curves[:, zero])


def poisson_program(means, costs, window):
    """The optimal cost from no stock for Poisson demand, and the levels, by dynamic programming on whole units."""
    price, holding, shortage, setup = costs
    means = np.asarray(means, float)
    most = (means + 8 * np.sqrt(means) + 8).astype(int)
    counts = np.arange(most.max() + 1)
    pmfs = np.exp(counts * np.log(means)[:, None] - means[:, None] - special.gammaln(counts + 1))
    z = np.arange(window[0] - most.max(), window[1] + 1.0)
    own = holding * np.maximum(z, 0) + shortage * np.maximum(-z, 0) - price * z
    pad = most.max()
    bought, value, levels = price * z[pad:], np.zeros(len(z)), []
    for pmf, reach in zip(pmfs[::-1], most[::-1], strict=True):
        after = np.convolve((own + value)[pad - reach :], pmf[: reach + 1], "valid") + bought
        target = after.argmin()
        ordering = after[target] + setup
        reorder = (after <= ordering).argmax()
        value[pad:] = after
        value[: pad + reorder] = ordering
        levels.append((reorder + window[0], target + window[0]))
    return value[pad - window[0]], levels[::-1]
