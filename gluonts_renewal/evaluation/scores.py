"""Scores held as exact sums: however the items are split into batches or shards, they agree."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.evaluation.calibration import NUM_BINS, calibration_error, pit_counts
from gluonts_renewal.evaluation.metrics import METRICS, Outcome, ratio


@dataclass(frozen=True)
class Scores:
    """Named sums over items. ``Scores()`` is empty, and ``a + b`` covers the items of both."""

    sums: Mapping[str, Fraction] = field(default_factory=dict)

    @classmethod
    def summing(cls, terms: Mapping[str, np.ndarray]) -> "Scores":
        return cls({name: _exact_sum(values) for name, values in terms.items()})

    @classmethod
    def from_json(cls, sums: Mapping[str, str]) -> "Scores":
        return cls({name: Fraction(value) for name, value in sums.items()})

    def to_json(self) -> dict[str, str]:
        return {name: str(value) for name, value in self.sums.items()}

    def __add__(self, other: "Scores") -> "Scores":
        added = {name: self.sums.get(name, 0) + value for name, value in other.sums.items()}
        return Scores({**self.sums, **added})

    def __getitem__(self, name: str) -> float:
        return float(self.sums.get(name, 0))

    def metrics(self) -> dict[str, float]:
        """Every metric by name; NaN where there was nothing to score."""
        table = {"tail": METRICS["tail"], "total": METRICS["tail"], **METRICS}
        values = {
            name: float(metric.value(self[name], self[f"{name} weight"]))
            for name, metric in table.items()
        }
        values["calibration"] = calibration_error(self.pit("periods"))
        values["total_calibration"] = calibration_error(self.pit("totals"))
        return values

    def pit(self, of: str) -> np.ndarray:
        """The share of "periods" or "totals" in each PIT bin; NaN for a point forecast."""
        counts = np.array([self[f"pit {of} {index}"] for index in range(NUM_BINS)])
        return ratio(counts, counts.sum())

    def unscaled(self) -> int:
        """How many forecasts both RMSSEs left out, because their history never changes."""
        return int(self["forecasts"] - self["rmsse_m5 weight"])


def score_paths(paths: np.ndarray, actual: np.ndarray, histories: Sequence[np.ndarray]) -> Scores:
    """Score ``paths`` (items, paths, horizon) on the observed periods of ``actual``."""
    paths, actual = np.asarray(paths, dtype=float), np.asarray(actual, dtype=float)
    observed = ~np.isnan(actual)
    scored = observed.any(axis=1)
    total_paths = (paths * observed[:, None]).sum(axis=2, keepdims=True)
    total_actual = np.where(scored, np.nansum(actual, axis=1), np.nan)[:, None]
    if not np.isfinite(total_paths).all():
        raise RenewalError("A forecast holds NaN or infinity, so it cannot be scored.")

    terms = {"forecasts": scored}
    periods = Outcome(_Summaries(paths), actual, histories)
    for name, metric in METRICS.items():
        terms[name], terms[f"{name} weight"] = metric.terms(periods)
    totals = Outcome(_Summaries(total_paths), total_actual, histories)
    terms["total"], terms["total weight"] = METRICS["tail"].terms(totals)
    if paths.shape[1] > 1:
        for of, counts in [
            ("periods", pit_counts(paths, actual)),
            ("totals", pit_counts(total_paths, total_actual)),
        ]:
            terms.update({f"pit {of} {index}": column for index, column in enumerate(counts.T)})
    return Scores.summing(terms)


class _Summaries:
    """The mean and quantiles of many items' paths, as ``SampleForecast`` gives them for one."""

    def __init__(self, paths: np.ndarray) -> None:
        self._sorted = np.sort(np.ascontiguousarray(paths.transpose(0, 2, 1)), axis=2)

    def __getitem__(self, name: str) -> np.ndarray:
        if name == "mean":
            return self._sorted.mean(axis=2)
        return self._sorted[:, :, round((self._sorted.shape[2] - 1) * float(name))]


def _exact_sum(values: np.ndarray) -> Fraction:
    # fsum rounds only its result, so what it dropped can be summed in turn.
    terms, total = np.asarray(values, dtype=float).tolist(), Fraction(0)
    while part := math.fsum(terms):
        total += Fraction(part)
        terms.append(-part)
    return total
