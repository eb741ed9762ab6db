"""The paper's algorithms in plain NumPy and SciPy, sharing no code with the package.

The tests compare against it and benches/paper.py times it. It takes two periods or more, and an initial
stock on the grid.
"""

import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from scipy import optimize, signal, special

MEANS = [
    *(110, 40, 10, 62, 12, 80, 122, 130, 123, 32, 13, 61, 15, 87, 120),
    *(115, 119, 38, 14, 70, 14, 86, 112, 127, 123, 52, 8, 73, 11, 75),
]
TIE = 1e-9


def density(u):
    return np.exp(-u * u / 2) / math.sqrt(2 * math.pi)


class TruncatedNormal:
    def __init__(self, mu, sigma):
        self.mu, self.sigma = mu, sigma
        self.cut = special.ndtr(-mu / sigma)
        self.mean = mu + sigma * density(mu / sigma) / (1 - self.cut)

    def cdf(self, z):
        return (special.ndtr((np.maximum(z, 0) - self.mu) / self.sigma) - self.cut) / (1 - self.cut)

    def leftover(self, z):
        bump = density((np.maximum(z, 0) - self.mu) / self.sigma) - density(self.mu / self.sigma)
        return (z - self.mu) * self.cdf(z) + self.sigma * bump / (1 - self.cut)

    def quantile(self, level):
        return self.mu + self.sigma * special.ndtri(self.cut + level * (1 - self.cut))


class Uniform:
    def __init__(self, top):
        self.top, self.mean = top, top / 2

    def cdf(self, z):
        return np.clip(z / self.top, 0, 1)

    def leftover(self, z):
        return self.cdf(z) ** 2 * self.mean + np.maximum(z - self.top, 0)

    def quantile(self, level):
        return level * self.top


class Gamma:
    def __init__(self, shape, mean):
        self.shape, self.mean, self.scale = shape, mean, mean / shape

    def cdf(self, z):
        return special.gammainc(self.shape, np.maximum(z, 0) / self.scale)

    def leftover(self, z):
        return z * self.cdf(z) - self.mean * special.gammainc(self.shape + 1, np.maximum(z, 0) / self.scale)

    def quantile(self, level):
        return self.scale * special.gammaincinv(self.shape, level)


class Finite:
    """Rising values, with their chances."""

    def __init__(self, values, chances):
        self.values, self.chances = np.asarray(values), np.asarray(chances)
        self.mean = self.values @ self.chances

    def cdf(self, z):
        return (np.subtract.outer(z, self.values) > -TIE) @ self.chances

    def leftover(self, z):
        return np.maximum(np.subtract.outer(z, self.values), 0) @ self.chances

    def quantile(self, level):
        return self.values[np.searchsorted(np.cumsum(self.chances), level)]


@dataclass
class Model:
    """Costs are arrays by period, and `prices` ends with the salvage value."""

    demand: list
    holding: np.ndarray
    shortage: np.ndarray
    setup: np.ndarray
    prices: np.ndarray
    discount: float = 1.0
    stock: float = 0.0

    def __post_init__(self):
        self.periods = len(self.demand)
        self.drift = self.prices[:-1] - self.discount * self.prices[1:]
        self.over, self.under = self.holding + self.drift, self.shortage - self.drift
        self.gamma = np.maximum(self.over, self.under)

    def period_cost(self, t, y):
        leftover = self.demand[t].leftover(y)
        return self.holding[t] * leftover + self.shortage[t] * (leftover - y + self.demand[t].mean)

    def cost(self, t, y):
        """C_t."""
        later = self.discount * self.prices[t + 1]
        return self.drift[t] * y + self.period_cost(t, y) + later * self.demand[t].mean


def example(name, means):
    """Examples 4.1 to 4.3, with any means."""
    family = {
        "4.1": lambda mean: TruncatedNormal(mean, mean / 5),
        "4.2": lambda mean: Uniform(2 * mean),
        "4.3": lambda mean: Gamma(25, mean),
    }[name]
    ones = np.ones(len(means))
    return Model(list(map(family, means)), 0.5 * ones, 12 * ones, 48 * ones, np.full(len(means) + 1, 5.0))


def solve(model, step):
    """Algorithms 3.1 and 4.1 to 4.3. Levels in `found` are indices into its nodes."""
    found = discretize(model, step)
    find_policy(model, found)
    found.omega_bound, falls = find_omega(model, found)
    highest = highest_stocks(found.stock, found.order_up_to_index)
    found.epsilon_bound = model.discount ** (model.periods - 1) * model.gamma[-1] * step + sum(
        2 * model.discount**t * (falls[t][highest[t]] - model.gamma[t] * step)
        for t in range(model.periods - 2)
    )
    return found


def discretize(model, step):
    last = model.periods - 1
    minimizers = [
        d.quantile(u / (u + o)) for d, u, o in zip(model.demand, model.under, model.over, strict=True)
    ]
    anchors = [math.ceil(level / step - TIE) - 1 for level in minimizers]
    top = max(
        d.mean
        + (model.cost(t, anchors[t] * step) - model.prices[t] * d.mean + model.setup[t]) / model.over[t]
        for t, d in enumerate(model.demand)
    )
    first = math.floor(-(model.setup / model.under).max() / step) - 3
    first -= sum(d.cdf(0.0) > 0 for d in model.demand)
    nodes = step * np.arange(first, math.ceil(max(top, model.stock) / step) + model.periods + 3)
    return SimpleNamespace(
        step=step,
        nodes=nodes,
        stock=max(round(model.stock / step) - first, 0),
        anchors=np.array(anchors) - first,
        last_minimizer=minimizers[last],
        costs=[model.cost(t, nodes) for t in range(model.periods)],
        weights=[np.diff(d.cdf(step * np.arange(len(nodes) + 1)), prepend=0) for d in model.demand[:last]],
    )


def expect(values, weights):
    """The sum over n of values(y - z_n) f(n), where `values` keeps its ends."""
    return (
        values[0]
        + signal.fftconvolve(np.append(values, values[-1]) - values[0], weights)[1 : len(values) + 1]
    )


def find_policy(model, found):
    last, nodes, target = model.periods - 1, found.nodes, found.last_minimizer
    ordered = model.cost(last, target) + model.setup[last]
    point = target
    if model.setup[last]:
        point = optimize.brentq(lambda y: model.cost(last, y) - ordered, nodes[0], target, xtol=1e-13)
    value = np.where(nodes < point, ordered, found.costs[last])
    low, high = np.zeros((2, last), int)
    for t in reversed(range(last)):
        h = found.costs[t] + model.discount * expect(value, found.weights[t])
        high[t] = np.flatnonzero(h <= h.min() + TIE)[-1]
        ordered = h[high[t]] + model.setup[t]
        low[t] = np.argmax(h <= ordered + TIE) if model.setup[t] else high[t]
        value = np.concatenate([np.full(low[t], ordered), h[low[t] :]])
    found.reorder_index, found.order_up_to_index = low, high
    found.reorder_point, found.order_up_to = np.append(nodes[low], point), np.append(nodes[high], target)
    found.value = value[found.stock] - model.prices[0] * model.stock


def find_omega(model, found):
    """Omega-bar, and psi-bar by period."""
    index, slopes, alpha = np.arange(len(found.nodes)), model.gamma * found.step, model.discount
    phi = phi_bar = slopes[-1] * (found.nodes >= found.reorder_point[-1] - TIE)
    omega_bar, falls, found.ceilings = np.zeros(len(index)), {}, np.zeros(model.periods - 1, int)
    for t in reversed(range(model.periods - 1)):
        costs, weights, anchor = found.costs[t], found.weights[t], found.anchors[t]
        ceiling = np.argmax((index > anchor) & (costs > costs[anchor] + model.setup[t] + TIE))
        psi = slopes[t] + alpha * expect(phi, weights)
        psi_bar = slopes[t] + alpha * expect(phi_bar, weights)
        omega = psi - slopes[t] + alpha * expect(omega_bar, weights)
        eta = psi_bar[ceiling] + omega[ceiling]
        omega_bar = np.where(index <= ceiling, eta, np.maximum(eta, omega))
        phi, phi_bar = psi * (index > found.reorder_index[t]), psi_bar * (index >= found.reorder_index[t])
        falls[t], found.ceilings[t] = psi_bar, ceiling
    return omega_bar[found.stock], falls


def highest_stocks(stock, levels):
    highest = []
    for level in levels:
        highest.append(max(stock, level))
        stock = highest[-1] + 1
    return highest


def simple_bounds(model, found, uniform):
    """The omega and epsilon bounds of Theorems 4.3 and 4.5, term by term as printed."""
    last, step, alpha = model.periods - 1, found.step, model.discount

    def products(i, node):
        total, product = 0.0, 1.0
        for n in range(1, last - i + 1):
            if not uniform:
                product *= model.demand[i + n - 1].cdf(
                    found.nodes[node] + n * step - found.reorder_point[i + n]
                )
            total += step * alpha ** (n + i) * model.gamma[i + n] * product
        return total

    mu, lam = (highest_stocks(found.stock, levels) for levels in (found.ceilings, found.order_up_to_index))
    omega = sum(
        step * alpha**i * model.gamma[i] + products(i, found.ceilings[i]) + products(i, mu[i])
        for i in range(last)
    )
    return omega, alpha**last * model.gamma[last] * step + 2 * sum(
        products(i, lam[i]) for i in range(last - 1)
    )
