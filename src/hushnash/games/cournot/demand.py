"""Inverse demand curves: the price at a total output, and how fast it falls."""

from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import Facts, StepDefaults


@dataclass(frozen=True)
class LinearDemand:
    """price = intercept - slope * total."""

    intercept: float
    slope: float

    def price(self, total: Floats) -> Floats:
        return self.intercept - self.slope * total

    def markdown(self, total: Floats) -> Floats:
        """-d price / d total."""
        return np.asarray(self.slope)

    def worth(self, start: Floats, end: Floats) -> Floats:
        """The area under the curve between two totals."""
        return self.price((start + end) / 2) * (end - start)

    def __str__(self) -> str:
        return f"price = {self.intercept:.9g} - {self.slope:.9g} * total"

    def facts(self) -> Facts:
        price_scale = abs(self.intercept) or 1.0
        return Facts(
            first_total=max(self.intercept, 0.0) / (2 * self.slope),
            total_scale=0.4 * price_scale / self.slope,
            price_scale=price_scale,
            price_slope=self.slope,
            always_replies=True,
        )

    def step_defaults(self, nodes: int) -> StepDefaults:
        facts = self.facts()
        return StepDefaults(
            float(facts.first_total) / nodes, 1 / (self.slope * nodes), facts.price_scale
        )


@dataclass(frozen=True)
class IsoelasticDemand:
    """price = (scale / total) ** (1 / elasticity), which is undefined unless total > 0."""

    scale: float
    elasticity: float

    def price(self, total: Floats) -> Floats:
        return (self.scale / np.where(total > 0, total, np.nan)) ** (1 / self.elasticity)

    def markdown(self, total: Floats) -> Floats:
        """-d price / d total."""
        return self.price(total) / (self.elasticity * total)

    def worth(self, start: Floats, end: Floats) -> Floats:
        """The area under the curve between two totals."""
        power, growth = 1 - 1 / self.elasticity, np.log(end / start)
        return self.price(start) * start * (np.expm1(power * growth) / power if power else growth)

    def __str__(self) -> str:
        return f"price = ({self.scale:.9g} / total) ^ (1 / {self.elasticity:.9g})"

    def facts(self) -> Facts:
        return Facts(first_total=self.scale, total_scale=self.scale, positive_total=True)

    def step_defaults(self, nodes: int) -> StepDefaults:
        return StepDefaults()
