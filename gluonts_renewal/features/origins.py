"""What an item's summary says at the origin of a forecast."""

from typing import NamedTuple

import numpy as np

from gluonts_renewal.compiled import compiled, inlined
from gluonts_renewal.features import names
from gluonts_renewal.features.summaries import (
    PERIOD_MEMORY,
    RING,
    SIZE_MEMORY,
    SUMMARY,
    begin,
    record,
    usual_chance,
)

BASELINE = np.dtype(
    [
        ("chance", "f8"),  # of a demand in an ordinary period
        ("level", "f8"),  # the recent geometric mean size
        ("mean_size", "f8"),
        ("long_run", "f8"),  # demand per period
        ("demands", "f8"),
        ("elapsed", "f8"),
        ("intervals", "f8", 2),
        ("regularity", "f8", 2),
        ("mean_interval", "f8"),
        ("interval_deviation", "f8"),
    ]
)


class AtOrigins(NamedTuple):
    features: np.ndarray  # (windows,) of `names.ORIGIN`
    baselines: np.ndarray  # (windows,) of `BASELINE`
    recalled: np.ndarray  # (windows, RING) the latest sizes, newest first, and then zeros


def at_origins(
    target: np.ndarray,
    ticks: np.ndarray,
    lifts: np.ndarray,
    items: np.ndarray,
    origins: np.ndarray,
    priors: np.ndarray,
) -> AtOrigins:
    """Summarise the demand before each of the ``origins``, which are in order, item by item.

    ``priors`` has the rate and size of each item's kind, and the catalogue's launch rate. The rate
    is 0 if there is no catalogue.
    """
    result = AtOrigins(
        np.zeros(len(items), names.record_type(names.ORIGIN)),
        np.zeros(len(items), BASELINE),
        np.zeros((len(items), RING)),
    )
    _walk(target, ticks, lifts, items, origins, priors, np.zeros(2, SUMMARY), *result)
    return result


@compiled
def _walk(
    target: np.ndarray,
    ticks: np.ndarray,
    lifts: np.ndarray,
    items: np.ndarray,
    origins: np.ndarray,
    priors: np.ndarray,
    summaries: np.ndarray,
    features: np.ndarray,
    baselines: np.ndarray,
    recalled: np.ndarray,
) -> None:
    summary, done = summaries[0], 0
    for window, item in enumerate(items):
        prior_rate, prior_size = priors[item, 0], priors[item, 1]
        if not window or item != items[window - 1]:
            summaries[0], done = summaries[1], 0
            begin(summary, prior_size)
        for t in range(done, origins[window]):
            if not np.isnan(target[item, t]):
                record(summary, target[item, t], float(lifts[item, t]))
            elif summary["wait"]:
                summary["elapsed"] += ticks[item, t]
                summary["unobserved"] += 0.1 * (1 - summary["unobserved"]) * (lifts[item, t] > 0)
        done = origins[window]

        baseline, out = baselines[window], features[window]
        _set_baseline(summary, baseline)
        _describe_rates(summary, baseline["chance"], out)
        _describe_sizes(summary, baseline["level"], out)
        _describe_life(summary, out)
        if prior_rate:
            out["catalogue"][0] = 1
            out["catalogue"][1] = np.log(prior_rate / baseline["chance"]) / 2
            out["catalogue"][2] = 2 * np.tanh(np.log(prior_size / baseline["level"]) / 3)
            if not summary["demands"]:
                out["never_sold"][1] = np.log(priors[item, 2] / 0.02) / 1.5
        count = int(summary["demands"])
        for back in range(min(max(count, 1), RING)):
            recalled[window, back] = summary["recalled"][(count - 1 - back) % RING]


@inlined
def _set_baseline(summary: np.void, baseline: np.void) -> None:
    baseline["chance"], baseline["level"] = usual_chance(summary), np.exp(summary["log_size"][1])
    baseline["mean_size"] = summary["size"][1]
    baseline["long_run"] = (summary["volume"][5] + 0.1) / (summary["lifted"][5] + 1)
    baseline["demands"], baseline["elapsed"] = summary["demands"], summary["elapsed"]
    for k in range(2):
        baseline["intervals"][k] = summary["intervals"][k]
        baseline["regularity"][k] = summary["regularity"][k]
    baseline["mean_interval"] = summary["mean_interval"]
    baseline["interval_deviation"] = np.sqrt(summary["interval_variance"] + 0.1)


@inlined
def _describe_rates(summary: np.void, chance: float, out: np.void) -> None:
    odds, usual = chance / (1 - chance), chance * summary["size"][1]
    out["odds"] = np.log(odds) / 2
    weights = occurrence = volumes = 0.0
    for k in range(len(PERIOD_MEMORY)):
        occurred, exposed = summary["occurred"][k], summary["exposed"][k]
        out["occurrence"][k] = np.log((occurred + 0.3) / (max(exposed - occurred, 0) + 0.3) / odds)
        volume = (summary["volume"][k] / usual + 0.2) / (summary["lifted"][k] + 0.2)
        out["volume"][k] = np.log(volume)
        if k:
            ratio = (summary["errors"][k - 1] + 0.01) / (summary["errors"][k] + 0.01)
            out["errors"][k - 1] = 3 * np.log(ratio)
        ratio = (summary["long_errors"][k] + 0.01) / (summary["long_errors"][5] + 0.01)
        evidence = summary["exposed"][5] * np.log(ratio) / 4
        if k < 5:
            out["stationarity"][k] = np.arcsinh(evidence) / 1.5
        weight = np.exp(min(-evidence, 500.0))
        weights += weight
        occurrence += weight * out["occurrence"][k]
        volumes += weight * out["volume"][k]
    out["best_rates"][0], out["best_rates"][1] = occurrence / weights, volumes / weights


@inlined
def _describe_sizes(summary: np.void, level: float, out: np.void) -> None:
    for k in range(len(SIZE_MEMORY)):
        out["mean_size"][k] = 2 * np.log(summary["size"][k] / level)
        out["geometric_size"][k] = 2 * (summary["log_size"][k] - summary["log_size"][1])
    out["last_size"] = np.log(summary["last_size"] / level)
    out["last_period"] = np.log(summary["last_period"] / level + 0.3)
    for k in range(3):
        out["size_error"][k] = np.log(summary["size_error"][k] + 0.03) + 0.7
    out["size_autocorrelation"] = 3 * summary["autocovariance"] / (summary["variance"] + 0.3)
    for k in range(2):
        out["largest_size"][k] = np.log(summary["largest"][k] / level) - 0.5
        out["size_repeats"][k] = 2 * summary["repeats"][k] - 1
    out["single_units"] = 2 * summary["single_units"]
    out["smallness"][0] = 2 * _fading(level, 0.2)
    out["smallness"][1], out["smallness"][2] = _fading(level, 3), _fading(level, 30)


@inlined
def _describe_life(summary: np.void, out: np.void) -> None:
    demands, age, interval = summary["demands"], summary["age"], summary["mean_interval"]
    # Saturating counts, so that history length cannot act as a time trend.
    out["few_demands"][0], out["few_demands"][1] = _fading(demands, 2), _fading(demands, 20)
    out["youth"][0], out["youth"][1] = _fading(age, 2), _fading(age, 12)
    out["youth"][2] = _fading(age, 100)
    out["first_interval"] = 4 * np.log(max(summary["wait"], 1.0)) / (demands + 8)
    out["never_sold"][0] = 2.0 * (demands == 0)
    out["elapsed"] = np.log1p(summary["elapsed"]) / 2
    out["missed_demands"] = np.log1p(summary["missed"])
    out["most_missed"] = np.log1p(summary["most_missed"]) - 1
    if demands > 1:
        spread = (summary["interval_variance"] + 0.1) / (interval * (interval - 1) + 0.1)
        out["interval_spread"] = np.log(spread) / 2
    if summary["intervals"][0] + summary["intervals"][1] > 2:
        out["streak"] = 2 - _fading(summary["streak"], 5)
    for k in range(2):
        out["regularity"][k] = 2 * summary["regularity"][k]
    out["unobserved"] = 3 * summary["unobserved"]


@inlined
def _fading(count: float, half: float) -> float:
    """From 2 at no count down toward -1, and halfway there at ``half``."""
    return 3 * half / (count + half) - 1
