"""The made-up street of `hushnash demo`."""

import numpy as np

from hushnash.games.charging.game import Charging
from hushnash.games.limits import Limit

CARS, TRANSFORMER = 40, 60.0  # the cars' limit is in kW, and binds in the small hours


def street() -> Charging:
    """Cars that come home in the evening and leave in the morning. Slot 0 starts at noon.

    Several come and go in each hour. The total itself would give away a car that charged alone.
    """
    generator, hours = np.random.default_rng(0), np.arange(24)
    return Charging(
        base_load=30 + 12 * np.cos((hours - 7) * np.pi / 12),
        intercept=np.where((hours >= 10) & (hours < 18), 0.15, 0.25),
        slope=0.001,
        energy=generator.uniform(5, 25, CARS),
        max_power=generator.choice([3.7, 7.4, 11.0], CARS),
        wear=generator.uniform(0.001, 0.004, CARS),
        first_slot=generator.integers(3, 10, CARS),
        last_slot=generator.integers(16, 22, CARS),
        limits=[Limit(name="transformer", at_most=TRANSFORMER)],
    )
