"""A generated spare-parts catalogue, for the demo and for tests."""

import numpy as np
import pandas as pd

_PARTS = ("bearing", "belt", "filter", "gasket", "hose", "pump", "relay", "seal", "sensor", "valve")


def spare_parts(num_items: int = 500, num_periods: int = 60, seed: int = 0) -> pd.DataFrame:
    """Monthly demand up to December 2025, as ``item_id``, ``timestamp``, ``target``.

    Most parts fail at random, at a rate that drifts. Some are replaced on a schedule, some peak
    in winter, some come in packs, and some are launched or phased out along the way.
    """
    random = np.random.default_rng(seed)
    months = pd.period_range(end="2025-12", periods=num_periods, freq="M")
    shape, time = (num_items, num_periods), np.arange(num_periods)

    def some(share: float) -> np.ndarray:
        return random.random((num_items, 1)) < share

    def each(low: float, high: float) -> np.ndarray:
        return random.uniform(low, high, (num_items, 1))

    drift = np.cumsum(random.normal(0, 0.07, shape), axis=1)
    winter = some(0.3) * np.cos(2 * np.pi * (months.month.to_numpy() - 1) / 12)
    failures = np.exp(random.normal(-1.2, 0.9, (num_items, 1)) + drift + 0.8 * winter)
    cycle = each(3, 9).astype(int)
    service_due = (time + each(0, 72).astype(int)) % cycle == 0
    chance = np.where(some(0.15), np.where(service_due, 0.95, 0.02), 1 - np.exp(-failures))

    launched = time >= some(0.15) * each(0, 0.8) * num_periods
    since_phase_out = some(0.15) * np.maximum(time - each(0.3, 0.9) * num_periods, 0)
    occurs = random.random(shape) < chance * launched * np.exp(-since_phase_out / 5)

    pack = np.where(some(0.2), random.choice([2, 4, 6, 10], (num_items, 1)), 1)
    usual_size = np.exp(random.normal(1, 0.7, (num_items, 1)))
    sizes = usual_size * np.exp(each(0.2, 1) * random.normal(size=shape))
    demand = occurs * pack * np.ceil(sizes / pack).astype(int)

    names = [f"{part}-{1001 + i}" for i, part in enumerate(random.choice(_PARTS, num_items))]
    return pd.DataFrame(
        {
            "item_id": np.repeat(names, num_periods),
            "timestamp": np.tile(months.to_timestamp(), num_items),
            "target": demand.ravel(),
        }
    )
