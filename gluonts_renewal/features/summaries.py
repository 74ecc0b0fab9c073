"""Running summaries of an item's demand. History and sampled paths update them alike.

Sums are divided by each period's lift, so a promotion or a closed day leaves the baseline alone.
"""

import numpy as np

from gluonts_renewal.compiled import compiled, inlined

_OCCURRENCE_MEMORY = (0.65, 0.9, 0.97, 0.992, 1.0)
_SIZE_MEMORY = (0.6, 0.88, 0.97, 0.995)
RECALLED = (4, 64)  # The mixture can repeat one of this many latest sizes.
_RING = RECALLED[-1]

SUMMARY = np.dtype(
    [
        ("demands", "f8"),
        ("age", "f8"),  # observed periods since the first demand
        ("wait", "f8"),  # observed periods up to the first demand
        ("silence", "f8"),  # observed periods since the last demand
        ("intervals", "f8", 2),  # the last two
        ("regularity", "f8", 2),  # how often an interval equalled each of those
        ("streak", "f8"),  # how many intervals in a row equalled the last but one
        ("occurred", "f8", len(_OCCURRENCE_MEMORY)),
        ("exposed", "f8", len(_OCCURRENCE_MEMORY)),
        ("weight", "f8", len(_SIZE_MEMORY)),
        ("size", "f8", len(_SIZE_MEMORY)),
        ("log_size", "f8", len(_SIZE_MEMORY)),
        ("geometric_size", "f8", 2),
        ("last_size", "f8"),
        ("surprise", "f8", 2),  # mean absolute error in log size, recent and long run
        ("repeats", "f8", 2),  # how often, and how much, a size matched the recalled ones
        ("recalled", "f8", _RING),
    ]
)
NUM_FEATURES = 28


def blank_summaries(count: int, typical_size: float) -> np.ndarray:
    """The summaries of items with no history."""
    summaries = np.zeros(count, dtype=SUMMARY)
    for field in ("size", "geometric_size", "last_size"):
        summaries[field] = typical_size
    summaries["recalled"] = round(typical_size)
    summaries["surprise"] = 0.5
    return summaries


@inlined
def _share_recalled(summary: np.void, size: float, reach: int) -> float:
    count = min(max(int(summary["demands"]), 1), reach)
    matches = 0
    if reach == _RING:  # In plain order, this loop can use vector instructions.
        for place in range(count):
            matches += summary["recalled"][place] == size
    else:
        for back in range(1, count + 1):
            matches += summary["recalled"][(int(summary["demands"]) - back) % _RING] == size
    return matches / count


@compiled
def _record_demand(summary: np.void, size: float, lift: float) -> None:
    interval, known = summary["silence"] + 1, summary["demands"]
    adjusted = size / lift
    log_size = np.log(adjusted)
    if known:
        gain = max(1 / (known + 1), 0.05)
        share = _share_recalled(summary, size, _RING)
        summary["repeats"][0] += gain * ((share > 0) - summary["repeats"][0])
        summary["repeats"][1] += gain * (share - summary["repeats"][1])
        error = abs(log_size - summary["log_size"][1])
        for k in range(2):
            summary["surprise"][k] += max(gain, 0.2 * (1 - k)) * (error - summary["surprise"][k])
            again = interval == summary["intervals"][k]
            summary["regularity"][k] += max(gain, 0.1) * (again - summary["regularity"][k])
        summary["streak"] = (summary["streak"] + 1) * (interval == summary["intervals"][1])
        summary["intervals"][1], summary["intervals"][0] = summary["intervals"][0], interval
    else:
        # The periods up to a launch say nothing of the rate after it.
        summary["wait"] = interval
        for k in range(len(_OCCURRENCE_MEMORY)):
            summary["occurred"][k] = summary["exposed"][k] = 0.0
    for k in range(len(_SIZE_MEMORY)):
        summary["weight"][k] = _SIZE_MEMORY[k] * summary["weight"][k] + 1
        summary["size"][k] += (adjusted - summary["size"][k]) / summary["weight"][k]
        summary["log_size"][k] += (log_size - summary["log_size"][k]) / summary["weight"][k]
    for k in range(2):
        summary["geometric_size"][k] = np.exp(summary["log_size"][k + 1])
    summary["recalled"][int(known) % _RING] = size
    summary["last_size"], summary["demands"], summary["silence"] = adjusted, known + 1, 0.0


@compiled
def _record(summary: np.void, demand: float, occurrence_lift: float, size_lift: float) -> None:
    for k in range(len(_OCCURRENCE_MEMORY)):
        memory = _OCCURRENCE_MEMORY[k]
        # The floor keeps a long silence from decaying into subnormal numbers, which are slow.
        summary["occurred"][k] = memory * summary["occurred"][k] + (1.0 if demand > 0 else 1e-30)
        summary["exposed"][k] = memory * summary["exposed"][k] + occurrence_lift
    summary["age"] += summary["demands"] > 0
    if demand > 0:
        _record_demand(summary, demand, size_lift)
    else:
        summary["silence"] += 1


@compiled
def _describe(
    summary: np.void, lift: float, size_lift: float, rate: float, out: np.ndarray, row: int
) -> None:
    """Write the head's inputs, as positive numbers whose logarithms it reads."""
    elapsed, level = summary["silence"] + 1, summary["geometric_size"][0]
    usual = (summary["occurred"][3] + 0.5) / (summary["exposed"][3] + 0.5 / rate)
    chance = lift * usual
    odds = chance / max(1 - chance, 0.03)
    earlier, last = summary["intervals"][1], summary["intervals"][0]
    if summary["streak"] > 2 and earlier + last > 3 and elapsed <= earlier:
        # Intervals that keep repeating are a schedule, believed more the longer it has held.
        belief = summary["streak"] / 2
        odds = odds * belief + belief - 1 if elapsed == earlier else odds / belief
    out[row, 0] = odds
    out[row, 1] = level
    out[row, 2] = elapsed
    # These two level off, or in a long history they would tell the head the date.
    out[row, 3] = (1 + summary["demands"]) / (13 + summary["demands"])
    out[row, 4] = (1 + summary["age"]) / (13 + summary["age"])
    # A late first sale may mean a slow item. A few more sales settle that.
    out[row, 5] = 1 + summary["wait"] * (summary["demands"] < 3)
    out[row, 6] = 1 + summary["intervals"][0]
    for k in range(2):
        due = elapsed == summary["intervals"][k]
        out[row, 7 + k] = 1 + 20 * due * summary["regularity"][k] ** 2
        out[row, 9 + k] = 0.05 + summary["surprise"][k]
        out[row, 11 + k] = 0.1 + summary["repeats"][k]
    for k in range(len(_OCCURRENCE_MEMORY)):
        out[row, 13 + k] = (summary["occurred"][k] + 0.5 * rate) / (summary["exposed"][k] + 0.5)
    for k in range(len(_SIZE_MEMORY)):
        out[row, 18 + k] = summary["size"][k] / level
    out[row, 22] = summary["geometric_size"][1] / level
    out[row, 23] = summary["last_size"] / level
    out[row, 24] = 1.05 - summary["regularity"][1]
    out[row, 25] = 1 + (summary["demands"] == 0)
    # The more often an item sells, the more of a lift must show in its sizes.
    out[row, 26] = (1 + min(usual, 0.99) ** 2 * (lift * size_lift - 1)) / size_lift
    # The demands that this silence would have held, at the rate that came before it.
    before = summary["demands"] / (max(summary["age"] - summary["silence"], 0) + 1 + 1 / rate)
    out[row, 27] = 1 + summary["silence"] * before


ODDS, LEVEL = 0, 1  # The features that the hazard and the size start from.
MISSED = 27


@compiled
def summarise(summaries: np.ndarray, target: np.ndarray, lifts: np.ndarray) -> None:
    """Bring each item's summary to the end of its row of ``target``."""
    for item in range(len(target)):
        for t in range(target.shape[1]):
            if not np.isnan(target[item, t]):
                _record(summaries[item], target[item, t], lifts[item, t, 0], lifts[item, t, 1])


@compiled
def describe_history(
    summaries: np.ndarray,
    target: np.ndarray,
    lifts: np.ndarray,
    rate: float,
    wanted: np.ndarray,
    features: np.ndarray,
    shares: np.ndarray,
) -> None:
    """As `summarise`, writing a row of ``features`` and ``shares`` for each ``wanted`` period."""
    row = 0
    for item in range(len(target)):
        summary = summaries[item]
        for t in range(target.shape[1]):
            if wanted[item, t]:
                _describe(summary, lifts[item, t, 0], lifts[item, t, 1], rate, features, row)
                for k in range(len(RECALLED) if target[item, t] > 0 else 0):
                    shares[row, k] = _share_recalled(summary, target[item, t], RECALLED[k])
                row += 1
            if not np.isnan(target[item, t]):
                _record(summary, target[item, t], lifts[item, t, 0], lifts[item, t, 1])


@compiled
def describe(
    summaries: np.ndarray, items: np.ndarray, lifts: np.ndarray, rate: float, features: np.ndarray
) -> None:
    """Write the features of one period, whose ``lifts`` are (items, 2)."""
    for row in range(len(items)):
        _describe(summaries[row], lifts[items[row], 0], lifts[items[row], 1], rate, features, row)


@compiled
def advance(
    summaries: np.ndarray, items: np.ndarray, lifts: np.ndarray, demand: np.ndarray
) -> None:
    """Record one period's ``demand`` in each summary."""
    for row in range(len(items)):
        _record(summaries[row], demand[row], lifts[items[row], 0], lifts[items[row], 1])


def recalled_sizes(
    summaries: np.ndarray, rows: np.ndarray, reach: int, uniforms: np.ndarray
) -> np.ndarray:
    """For each row, one of its latest ``reach`` sizes, all equally likely."""
    demands = summaries["demands"][rows].astype(np.int64)
    count = np.clip(demands, 1, reach)
    back = np.minimum((uniforms * count).astype(np.int64), count - 1)
    return summaries["recalled"][rows, (demands - 1 - back) % _RING]


def recalled_shares(summaries: np.ndarray, rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The chance that `recalled_sizes` gives each row's size, (reaches, rows)."""
    demands = summaries["demands"][rows].astype(np.int64)[:, None]
    back = (demands - 1 - np.arange(_RING)) % _RING
    matches = summaries["recalled"][rows] == sizes[:, None]
    counts = [np.clip(demands, 1, reach) for reach in RECALLED]
    return np.array([(matches & (back < count)).sum(axis=1) / count[:, 0] for count in counts])
