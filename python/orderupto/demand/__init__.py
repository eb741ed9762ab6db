"""Demand from forecasts. Each function gives a sequence with one entry per period, for `Problem`."""

from . import _storage  # noqa: F401  It tells pickle how to store a demand.
from ._empirical import from_pmf, from_samples
from ._moments import from_moments
from ._quantiles import from_quantiles

__all__ = ["from_moments", "from_pmf", "from_quantiles", "from_samples"]
