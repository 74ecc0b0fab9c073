"""How much a catalogue's items move as one, from the errors of forecasts inside its history."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gluonts_renewal.data.panel import Panel
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.sampling.ranked import stratified

# The relative movement by period, and of the level, where a catalogue has not shown its own.
USUAL = np.array([[0.08, 0.08]])

_ORIGINS, _MOST_ITEMS, _LONGEST = 10, 600, 10
_PRIOR_ORIGINS = 4.0
_UNSEEN = 0.04  # The fit has absorbed some movement of the level, which the future will bring anew.
_PRIOR_PAIRS = 300.0  # of expected demands


def estimate_comovement(model: Fitted, panels: Sequence[Panel], horizon: int) -> np.ndarray:
    """For `Fitted.comovement`. A shared factor makes the errors of different items covary."""
    assert model.context is not None
    length, stride = int(np.clip(horizon, 2, _LONGEST)), -(-sum(map(len, panels)) // _MOST_ITEMS)
    parts = [_errors(model, panel, stride, length, horizon) for panel in panels]
    errors, means, labels = (np.concatenate(each) for each in zip(*parts, strict=True))

    def variances(keys: np.ndarray, prior: np.ndarray) -> np.ndarray:
        known = ~np.isnan(keys).any(axis=1)
        groups = np.unique(keys[known], axis=0, return_inverse=True)[1].ravel()
        products, pairs = (_cross_products(each[known], groups) for each in (errors, means))
        weight = _PRIOR_PAIRS + pairs * _PRIOR_ORIGINS / _ORIGINS
        return (products + weight * prior) / (pairs + weight)

    # Errors of one period covary through both kinds of movement, and of two through the level.
    catalogue = variances(labels[:, :1], np.array([np.sum(USUAL**2), USUAL[0, 1] ** 2]))
    rows = [catalogue]
    for column in range(1, labels.shape[1]):
        rows.append(variances(labels[:, [0, column]], catalogue) - catalogue)
    both, level = np.maximum(rows, 0).T
    variance = np.column_stack([np.maximum(both - level, 0), level])
    variance[0, 1] += _UNSEEN**2
    return np.sqrt(variance)


def _errors(
    model: Fitted, panel: Panel, stride: int, length: int, horizon: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each window's errors and means, and its date followed by its item's categories."""
    assert model.context is not None
    farthest = min(max(_ORIGINS * horizon, panel.width // 2), panel.width * 3 // 4)
    agos = np.unique(np.linspace(length, max(farthest, length), _ORIGINS).astype(int))
    agos, rows = agos[agos < panel.width][::-1], np.arange(0, len(panel), stride)
    items, origins = np.repeat(rows, len(agos)), np.tile(panel.width - agos, len(rows))
    codes = model.context.attributes.codes(panel)[items]
    ends = np.array([each.ordinal // each.freq.n for each in panel.origins])
    labels = np.column_stack([ends[items] + origins - panel.width, codes])
    if not len(items):
        return np.zeros((0, length)), np.zeros((0, length)), labels

    forecast = model.from_origins(panel, items, origins, length)
    # Means of sizes, from a few strata of periods that are sure to have a demand.
    certain = replace(forecast, chances=np.ones_like(forecast.chances))
    sizes = stratified(model, certain, 8, np.random.default_rng(0).random(certain.chances.shape))
    sizes = sizes.mean(axis=2)
    demand = panel.target[items[:, None], origins[:, None] + np.arange(length)]
    means = np.where(np.isnan(demand), 0, sizes * forecast.chances)
    # Large items count for more, as they do in a total, but no one item or order decides.
    errors = np.minimum(np.nan_to_num(demand), 12 * sizes) * (means > 0) - means
    weights = sizes.mean(axis=1, keepdims=True) ** -0.5
    return weights * errors, weights * means, labels


def _cross_products(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Summed over pairs of items in a group: within each period, and between different ones."""
    sums = np.zeros((groups.max(initial=-1) + 1, values.shape[1]))
    np.add.at(sums, groups, values)
    within = np.sum(sums**2) - np.sum(values**2)
    overall = np.sum(sums.sum(axis=1) ** 2) - np.sum(values.sum(axis=1) ** 2)
    return np.array([within, (overall - within) / (values.shape[1] - 1)])
