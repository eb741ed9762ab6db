"""The problems that the benchmarks share."""

from dataclasses import dataclass, field

import numpy as np

import orderupto as ou

MEANS = np.round(ou.paper.example("4.2", 30).demand.means)
EXAMPLES = {"truncated_normal": "4.1", "uniform": "4.2"}


@dataclass(frozen=True)
class Case:
    """`costs` are the unit, holding, shortage and setup cost. `window` is for the methods that need to be told one."""

    family: str
    means: np.ndarray = field(default_factory=MEANS.copy)
    costs: tuple = (5, 0.5, 12, 48)
    window: tuple = (-10, 320)
    lead_time: int = 0
    pack: int | None = None

    def problem(self):
        """From the distributions' parameters, so that timing this call includes making the demand."""
        if self.family in EXAMPLES:
            return ou.paper.example(EXAMPLES[self.family], len(self.means))
        price, holding, shortage, setup = self.costs
        return ou.Problem(
            ou.demand.from_moments(
                self.means, self.means / 5 if self.family == "gamma" else None, self.family
            ),
            holding_cost=holding,
            shortage_cost=shortage,
            setup_cost=setup,
            unit_cost=price,
            lead_time=self.lead_time,
            order_multiple=self.pack,
        )


def long_means(periods):
    """The examples' means, repeated and rising by 1% in all, so that no two periods are alike."""
    return np.resize(MEANS, periods) * np.linspace(1, 1.01, periods)


CASES = {
    "Example 4.1": Case("truncated_normal"),
    "Example 4.2": Case("uniform"),
    "Example 4.3": Case("gamma"),
    "Poisson": Case("poisson"),
    "slow mover": Case("poisson", MEANS / 200, window=(-10, 25)),
    "high volume": Case("gamma", 1000 * MEANS, (5, 0.5, 12, 48_000), (-10_000, 320_000)),
    "365 periods": Case("gamma", long_means(365)),
    "lead time 2, packs of 12": Case("poisson", window=(-60, 520), lead_time=2, pack=12),
}
