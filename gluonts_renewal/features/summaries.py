"""Running summaries of an item's demand, from which the head's features at an origin are read.

Sums are set against each period's lift, so a promotion leaves the baseline alone.
"""

import numpy as np

from gluonts_renewal.compiled import compiled, inlined

PERIOD_MEMORY = (0.5, 0.8, 0.92, 0.97, 0.99, 0.998)
SIZE_MEMORY = (0.6, 0.88, 0.97, 0.995)
RECALLED = (4, 64)  # The mixture can repeat one of this many latest sizes.
RING = RECALLED[-1]
_TINY = 1e-30  # keeps a decaying sum from becoming subnormal, which is slow

SUMMARY = np.dtype(
    [
        ("demands", "f8"),
        ("age", "f8"),  # observed periods since the first demand
        ("wait", "f8"),  # observed periods up to it
        ("elapsed", "f8"),  # periods since the last demand, by `clock.ticks`
        ("zeros", "f8"),  # those of them that were observed
        ("missed", "f8"),  # the demands expected in those
        ("most_missed", "f8"),
        ("unobserved", "f8"),
        ("intervals", "f8", 2),  # the last two
        ("regularity", "f8", 2),  # how often an interval equalled each of those
        ("streak", "f8"),
        ("mean_interval", "f8"),
        ("interval_variance", "f8"),
        # Discounted sums over periods.
        ("occurred", "f8", len(PERIOD_MEMORY)),
        ("exposed", "f8", len(PERIOD_MEMORY)),  # of the lift on occurrence
        ("volume", "f8", len(PERIOD_MEMORY)),
        ("lifted", "f8", len(PERIOD_MEMORY)),  # of the whole lift
        ("errors", "f8", len(PERIOD_MEMORY)),
        ("long_errors", "f8", len(PERIOD_MEMORY)),
        ("last_period", "f8"),
        # Discounted means over demands.
        ("weight", "f8", len(SIZE_MEMORY)),
        ("size", "f8", len(SIZE_MEMORY)),
        ("log_size", "f8", len(SIZE_MEMORY)),
        ("last_size", "f8"),
        ("size_error", "f8", 3),
        ("residual", "f8"),  # of the last log size
        ("autocovariance", "f8"),
        ("variance", "f8"),
        ("largest", "f8", 2),
        ("repeats", "f8", 2),
        ("single_units", "f8"),
        ("recalled", "f8", RING),  # a ring of the latest sizes
    ]
)


@inlined
def begin(summary: np.void, prior_size: float) -> None:
    """Turn a record of zeros into the summary of an item with no history."""
    for k in range(len(SIZE_MEMORY)):
        summary["size"][k], summary["log_size"][k] = prior_size, np.log(prior_size)
    for k in range(3):
        summary["size_error"][k] = 0.5
    summary["last_size"] = summary["largest"][0] = summary["largest"][1] = prior_size
    summary["recalled"][RING - 1] = np.rint(prior_size)


@inlined
def usual_chance(summary: np.void) -> float:
    """Of a demand in a period with no lift."""
    return min((summary["occurred"][3] + 0.3) / (summary["exposed"][3] + 0.6), 0.995)


@compiled
def record(summary: np.void, demand: float, lift: float) -> None:
    """Add an observed period."""
    chance = usual_chance(summary)
    # As for Poisson orders: a slow item's lift shows in more demands, a fast one's in larger ones.
    occurrence_lift = 1.0 if lift == 1 else -np.expm1(lift * np.log1p(-chance)) / chance
    if summary["demands"]:
        summary["age"] += 1
        _record_errors(summary, demand, lift)
    else:
        summary["wait"] += 1
    # The periods up to a launch say nothing of the rate after it.
    kept = summary["demands"] > 0 or demand == 0
    for k in range(len(PERIOD_MEMORY)):
        memory = PERIOD_MEMORY[k] * kept
        summary["occurred"][k] = memory * summary["occurred"][k] + (demand > 0) + _TINY
        summary["exposed"][k] = memory * summary["exposed"][k] + occurrence_lift
        summary["volume"][k] = memory * summary["volume"][k] + demand + _TINY
        summary["lifted"][k] = memory * summary["lifted"][k] + lift
    summary["last_period"] = demand / lift
    summary["unobserved"] = 0.9 * summary["unobserved"] + _TINY
    if demand > 0:
        _record_interval(summary)
        _record_size(summary, demand, demand * occurrence_lift / lift)
        summary["demands"] += 1
    else:
        summary["elapsed"] += 1
        summary["zeros"] += 1
        rate_before = (summary["demands"] + 0.1) / (max(summary["age"] - summary["zeros"], 0) + 3)
        summary["missed"] += occurrence_lift * rate_before


@inlined
def _record_errors(summary: np.void, demand: float, lift: float) -> None:
    """Each rate of forgetting's squared error, scaled so that no one demand dominates."""
    actual = demand / summary["size"][2]
    for k in range(len(PERIOD_MEMORY)):
        expected = lift * summary["volume"][k] / (summary["lifted"][k] * summary["size"][2])
        error = (actual - expected) ** 2 / (1.5 * (actual + expected) + 1)
        summary["errors"][k] = 0.985 * summary["errors"][k] + error + _TINY
        summary["long_errors"][k] = 0.998 * summary["long_errors"][k] + error + _TINY


@inlined
def _record_interval(summary: np.void) -> None:
    interval, count = summary["elapsed"] + 1, summary["demands"]
    if count:
        gain = max(1 / (count + 1), 0.08)
        for k in range(2):
            again = interval == summary["intervals"][k]
            summary["regularity"][k] += gain * (again - summary["regularity"][k])
        summary["streak"] = (summary["streak"] + 1) * (interval == summary["intervals"][1])
        summary["intervals"][1], summary["intervals"][0] = summary["intervals"][0], interval
        error = interval - summary["mean_interval"]
        summary["interval_variance"] += max(1 / count, 0.1) * (
            error**2 - summary["interval_variance"]
        )
        summary["mean_interval"] += max(1 / count, 0.08) * error
        summary["most_missed"] = max(0.995 * summary["most_missed"], summary["missed"])
    summary["elapsed"] = summary["zeros"] = summary["missed"] = 0.0


@inlined
def _record_size(summary: np.void, size: float, ordinary: float) -> None:
    """``ordinary`` is the size as it would have been with no lift."""
    count, log_size = summary["demands"], np.log(ordinary)
    if count:
        recalled, matches = min(int(count), RING), 0
        for place in range(recalled):
            matches += summary["recalled"][place] == size
        gain = max(1 / (count + 1), 0.04)
        summary["repeats"][0] += gain * ((matches > 0) - summary["repeats"][0])
        summary["repeats"][1] += gain * (matches / recalled - summary["repeats"][1])
        for k in range(3):
            error = abs(log_size - summary["log_size"][3 if k == 2 else 1])
            gain = max(1 / count, 0.04 if k else 0.2)
            summary["size_error"][k] += gain * (error - summary["size_error"][k]) + _TINY
        residual = log_size - summary["log_size"][2]
        summary["autocovariance"] = (
            0.98 * summary["autocovariance"] + residual * summary["residual"]
        )
        summary["variance"] = 0.98 * summary["variance"] + residual**2
        summary["residual"] = residual
    for k in range(len(SIZE_MEMORY)):
        summary["weight"][k] = SIZE_MEMORY[k] * summary["weight"][k] + 1
        summary["size"][k] += (ordinary - summary["size"][k]) / summary["weight"][k]
        summary["log_size"][k] += (log_size - summary["log_size"][k]) / summary["weight"][k]
    summary["single_units"] += ((size == 1) - summary["single_units"]) / summary["weight"][2]
    kept = count > 0
    summary["largest"][0] = max(ordinary, kept * (0.9 * summary["largest"][0] + 0.1 * ordinary))
    summary["largest"][1] = max(size, kept * (0.998 * summary["largest"][1] + 0.002 * size))
    summary["recalled"][int(count) % RING] = size
    summary["last_size"] = ordinary
