"""The head's inputs: the item's summaries, what is known of the period, and its attributes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gluonts_renewal.data.demands import CataloguePrior
from gluonts_renewal.features import names, summaries
from gluonts_renewal.features.context import KnownCovariates


@dataclass(frozen=True)
class Rows:
    """The head's inputs for chosen periods of history, item after item."""

    features: np.ndarray  # (rows, features)
    log_odds: np.ndarray  # (rows,) the hazard that the head corrects
    levels: np.ndarray  # (rows,) the size that the head corrects
    occurred: np.ndarray  # (rows,)
    shares: np.ndarray  # (rows, reaches) of the recalled sizes that equal the period's demand


def history_rows(
    target: np.ndarray,
    known: KnownCovariates,
    prior: CataloguePrior,
    features: Sequence[str],
    items: np.ndarray,
    periods: np.ndarray,
) -> Rows:
    """The inputs that the head had before the given cells of ``target``, which are in order."""
    wanted = np.zeros(target.shape, dtype=bool)
    wanted[items, periods] = True
    blank = summaries.blank_summaries(len(target), prior.size)
    described, shares = summaries.describe_history(blank, target, known.lifts, prior.rate, wanted)
    levels = described[:, summaries.LEVEL].astype(float) * known.lifts[items, periods, 1]
    np.log(described, out=described)
    first = target.shape[1] - known.features.shape[1]
    history = described.take(names.history_columns(features), axis=1)
    columns = [history, known.features[items, periods - first], known.item_features[items]]
    log_odds = described[:, summaries.ODDS].copy()
    return Rows(
        np.concatenate(columns, axis=1, dtype=np.float32),
        log_odds,
        levels,
        target[wanted] > 0,
        shares,
    )


@dataclass(frozen=True)
class Scaling:
    """Standardises features, and holds them to the range that training saw."""

    mean: np.ndarray
    spread: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def fit(cls, features: np.ndarray, earlier: "Scaling | None" = None) -> "Scaling":
        """An ``earlier`` model's weights need its mean and spread, so only its range widens."""
        low, high = (each.reduce(features, initial=np.nan) for each in (np.fmin, np.fmax))
        if earlier:
            return cls(
                earlier.mean, earlier.spread, np.fmin(low, earlier.low), np.fmax(high, earlier.high)
            )
        sample = np.ma.masked_invalid(features[:: 1 + len(features) // 50_000].astype(float))
        # The floor keeps a feature that barely varies from being blown up into noise.
        statistics = sample.mean(axis=0).filled(0), np.maximum(sample.std(axis=0).filled(0), 0.25)
        return cls(*(np.nan_to_num(each).astype(np.float32) for each in (*statistics, low, high)))

    def apply(self, features: np.ndarray, columns: slice = slice(None)) -> np.ndarray:
        """Scale the given ``columns`` of the inputs. One that is not known becomes the mean."""
        scaled = np.clip(features, self.low[columns], self.high[columns]).astype(
            np.float32, copy=False
        )
        scaled -= self.mean[columns]
        scaled /= self.spread[columns]
        scaled[np.isnan(scaled)] = 0
        return scaled
