"""Special functions, in forms that keep their digits for large parameters.

With r = x / a, the Poisson term x^a e^-x / Gamma(a + 1) is peak(a) exp(-a (r - 1 - log r)), where peak(a) is
its value at x = a. The exponent is then small wherever the term matters, and so is its rounding error.
"""

import math

import numpy as np
import scipy
from scipy import special

from ..._arrays import Floats

TINY = 1e-300
# Before SciPy 1.17, the incomplete beta function puts a count's CDF out by up to about 0.6 roundings for each
# unit of the mean, or of mean^2 / variance if that is less. This many are allowed for.
BETA_ROUNDINGS = 2.0 if np.lib.NumpyVersion(scipy.__version__) < "1.17.0" else 0.0
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_STIRLING_FROM = 12.0
_STIRLING = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
# SciPy cuts its series for the lower incomplete gamma function short for shapes not far above this.
_UNIFORM_FROM = 1e5
# Taylor coefficients of c_0, c_1 and c_2 in Temme's uniform expansion (DLMF 8.12), highest power first.
_TEMME = (
    (1 / 25515, -139 / 777600, 1 / 2835, 1 / 864, -2 / 135, 1 / 12, -1 / 3),
    (-77 / 77760, 1 / 378, -1 / 288, -1 / 540),
    (-139 / 51840, 25 / 6048),
)


def normal_density(u: Floats) -> Floats:
    density: Floats = np.exp(-0.5 * u * u) / _ROOT_TWO_PI
    return density


def normal_excess(u: Floats) -> Floats:
    """E (U - u)+ for a standard normal U."""
    excess: Floats = normal_density(u) - u * special.ndtr(-u)
    return excess


def normal_reach(tail: float) -> float:
    """A u with E (U - u)+ <= tail."""
    return math.sqrt(max(-2 * math.log(tail * _ROOT_TWO_PI * max(1.0, -math.log(tail))), 1.0))


def _polynomial(coefficients: tuple[float, ...], x: Floats) -> Floats:
    total = coefficients[0] * x + coefficients[1]
    for coefficient in coefficients[2:]:
        total = total * x + coefficient
    return total


def peak(a: Floats) -> Floats:
    """a^a e^-a / Gamma(a + 1)."""
    large = np.maximum(a, _STIRLING_FROM)
    result: Floats = np.exp(-_polynomial(_STIRLING, large**-2) / large) / (_ROOT_TWO_PI * np.sqrt(large))
    if (low := a < _STIRLING_FROM).any():
        small = a[low]
        result[low] = small**small * np.exp(-small) / special.gamma(small + 1)
    return result


def log_drop(ratio: Floats) -> Floats:
    """log r - (r - 1), which is -inf at 0."""
    with np.errstate(divide="ignore"):
        drop: Floats = np.log(ratio) - (ratio - 1)
    return drop


def poisson_term(a: Floats, x: Floats) -> Floats:
    """x^a e^-x / Gamma(a + 1), for a >= 0 and x >= 0."""
    some = np.where(a > 0, a, 1.0)
    return np.where(a > 0, peak(some) * np.exp(some * log_drop(x / some)), np.exp(-x))


def gamma_cdf(a: Floats, x: Floats) -> Floats:
    """The regularised lower incomplete gamma function, for arrays of one shape."""
    large = a >= _UNIFORM_FROM
    if not large.any():
        return np.asarray(special.gammainc(a, x))
    result = np.empty(a.shape)
    result[~large] = special.gammainc(a[~large], x[~large])
    a = a[large]
    ratio = np.clip(x[large] / a, 0.5, 2.0)
    eta = np.copysign(np.sqrt(np.maximum(-2 * log_drop(ratio), 0.0)), ratio - 1)
    c0, c1, c2 = (_polynomial(coefficients, eta) for coefficients in _TEMME)
    u = eta * np.sqrt(a)
    result[large] = special.ndtr(u) - normal_density(u) * (c0 + (c1 + c2 / a) / a) / np.sqrt(a)
    return result


def normal_loss(safety: Floats, sd: Floats) -> Floats:
    """What normal demand is expected to exceed its mean and this safety stock by."""
    z = safety / sd
    return np.asarray(sd * (normal_density(z) - z * special.ndtr(-z)))


def normal_second_loss(safety: Floats, sd: Floats) -> Floats:
    """The integral of that, from this safety stock up."""
    return np.asarray(sd**2 * special.ndtr(-safety / sd) - safety * normal_loss(safety, sd)) / 2
