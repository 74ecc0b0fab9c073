"""Known covariates: checked, scaled, and their effect on the catalogue as a whole."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gluonts_renewal.compiled import compiled
from gluonts_renewal.data.panel import Panel, first_given
from gluonts_renewal.errors import RenewalError

logger = logging.getLogger(__name__)

FIELD = "feat_dynamic_real"
_LIMIT = 6.0  # in standard deviations
_BLOCK = 64  # periods over which an item's level is taken as steady
_MOST_BLOCKS = 4000


def stacked_covariates(panel: Panel, count: int, horizon: int) -> np.ndarray:
    """The covariates of history and horizon, (items, periods, count), NaN where not known."""
    stacked = np.full((len(panel), panel.width + horizon, count), np.nan, dtype=np.float32)
    for row in range(len(panel) if count else 0):
        values, needed = np.atleast_2d(panel.field(row, FIELD)), panel.lengths[row] + horizon
        if values.ndim != 2 or len(values) != count:
            raise RenewalError(
                f"{panel.name(row)} has a '{FIELD}' of shape {values.shape}, but the model uses "
                f"{count} covariates. Give every item the same ones, one a row."
            )
        if values.shape[1] < needed:
            raise RenewalError(
                f"{panel.name(row)} has covariates for {values.shape[1]} periods, but {needed} are "
                f"needed: {panel.lengths[row]} of history and {horizon} ahead. "
                f"Extend '{FIELD}', with one covariate a row and NaN for values that are not known."
            )
        if np.isinf(values).any():
            covariate, position = np.argwhere(np.isinf(values))[0]
            raise RenewalError(
                f"{panel.name(row)} has an infinite value at position {position} of covariate "
                f"{covariate}. Correct it, or set it to NaN if it is not known."
            )
        stacked[row, stacked.shape[1] - needed :] = values[:, :needed].T
    return stacked


@dataclass(frozen=True)
class Covariates:
    """How covariates are scaled, and the catalogue's response to each."""

    logged: np.ndarray  # (count,) prices and the like, whose changes are relative
    spread: np.ndarray  # (count,) the standard deviation within an item
    slopes: np.ndarray  # (2, count) on the log of occurrence and of size

    @classmethod
    def fit_scaling(cls, panels: Sequence[Panel]) -> "Covariates":
        given = first_given(panels, FIELD)
        count = 0 if given is None else len(np.atleast_2d(given))
        values = [stacked_covariates(panel, count, 0) for panel in panels]
        logged = ~np.any([(each <= 0).any(axis=(0, 1)) for each in values], axis=0)
        unscaled = cls(logged, np.ones(count), np.zeros((2, count)))
        squares = sum(
            np.square(unscaled._centred(each, each.shape[1])[0], dtype=float).sum(axis=(0, 1))
            for each in values
        )
        known = sum((~np.isnan(each)).sum(axis=(0, 1)) for each in values)
        spread = np.sqrt(squares / np.maximum(known, 1))
        for steady in np.flatnonzero(spread <= 1e-6):
            logger.warning(
                "Covariate %d never varies within an item's history, so changes in it will have no "
                "effect. If it is a flag, give 0 and not NaN where it is off.",
                steady,
            )
        return cls(logged, np.where(spread > 1e-6, spread, np.inf), unscaled.slopes)

    def __len__(self) -> int:
        return len(self.logged)

    def scaled(self, panel: Panel, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        """Departures from each item's mean, (items, periods, count), and those means."""
        departures, means = self._centred(
            stacked_covariates(panel, len(self), horizon), panel.width
        )
        return (departures / self.spread.astype(np.float32)).clip(-_LIMIT, _LIMIT), means

    def _centred(self, values: np.ndarray, history: int) -> tuple[np.ndarray, np.ndarray]:
        values = values.copy()
        values[..., self.logged] = np.log(np.maximum(values[..., self.logged], 1e-9))
        known = ~np.isnan(values)
        # An item with no history is centred on the horizon.
        known[:, history:] &= ~known[:, :history].any(axis=1, keepdims=True)
        with np.errstate(invalid="ignore"):
            means = np.where(known, values, 0).sum(axis=1, dtype=float) / known.sum(axis=1)
        return np.nan_to_num(values - means[:, None].astype(np.float32)), means


@compiled
def recent_means(departures: np.ndarray) -> np.ndarray:
    """Each covariate's smoothed value over the periods before."""
    means = np.zeros_like(departures)
    for item in range(departures.shape[0]):
        for t in range(1, departures.shape[1]):
            for k in range(departures.shape[2]):
                means[item, t, k] = 0.85 * means[item, t - 1, k] + 0.15 * departures[item, t - 1, k]
    return means


def in_blocks(array: np.ndarray, fill: float) -> np.ndarray:
    """Cut (items, periods, ...) into (blocks, periods, ...), each within one item."""
    padding = [(0, 0), (-array.shape[1] % _BLOCK, 0)] + [(0, 0)] * (array.ndim - 2)
    return np.pad(array, padding, constant_values=fill).reshape(-1, _BLOCK, *array.shape[2:])


def pooled_slopes(values: np.ndarray, lift: np.ndarray, departures: np.ndarray) -> np.ndarray:
    """Poisson regression of blocks of ``values`` on covariates, each block at its own level."""
    step = -(-len(values) // _MOST_BLOCKS)
    values, lift, departures = values[::step], lift[::step], departures[::step].astype(float)
    known = ~np.isnan(values)
    values = np.nan_to_num(values)
    # Each demand counts once, whatever the scale of its item.
    demands = np.count_nonzero(values, axis=1)[:, None]
    values *= demands / np.maximum(values.sum(axis=1, keepdims=True), 1e-9)

    slopes, ridge = np.zeros(departures.shape[2]), 20.0
    for _ in range(8):
        shares = known * lift * np.exp(departures @ slopes)
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)
        centred = departures - np.einsum("bt,btk->bk", shares, departures)[:, None]
        centred, expected = centred.reshape(-1, len(slopes)), (shares * demands).ravel()
        score = centred.T @ (values.ravel() - expected) - ridge * slopes
        information = centred.T @ (centred * expected[:, None]) + ridge * np.eye(len(slopes))
        slopes += np.linalg.solve(information, score).clip(-0.3, 0.3)
    return slopes
