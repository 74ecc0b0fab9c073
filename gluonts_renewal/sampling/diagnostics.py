"""What a model says of one item, worked out exactly. Each function takes a panel of one."""

from dataclasses import replace

import numpy as np

from gluonts_renewal.data.clock import ticks
from gluonts_renewal.data.demands import History
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.features.summaries import blank_summaries
from gluonts_renewal.networks.fitted import Fitted, Origin
from gluonts_renewal.networks.recurrences import interval_parameters, size_parameters
from gluonts_renewal.sampling.process import Process

_NO_ROWS = np.zeros(0, dtype=np.int64)


def hazard_curve(model: Fitted, panel: Panel, periods: int) -> np.ndarray:
    if not model.architecture.interval_distribution.needs_head:
        origin = model.origin(panel, 0)
        return _hazards_without_demand(model, replace(origin, elapsed=np.zeros(1)), periods)

    assert model.context is not None
    known = model.context.known(panel, 0, first=panel.width)
    # Go back to the last demand by cutting off what came after it.
    width = panel.demands.periods.max(initial=-1) + 1
    ordinary = replace(
        known,
        lifts=np.pad(known.lifts[:, :width], [(0, 0), (0, periods), (0, 0)], constant_values=1),
        features=np.zeros((1, periods, known.features.shape[2]), dtype=np.float32),
    )
    demands = replace(panel.demands, elapsed=np.zeros(1))
    panel = replace(panel, target=panel.target[:, :width].copy(), demands=demands)
    return _hazards_without_demand(model, model.origin_given(panel, ordinary), periods)


def time_to_next_demand(model: Fitted, panel: Panel, periods: int) -> np.ndarray:
    return _masses(_hazards_without_demand(model, model.origin(panel, periods), periods))


def exact_mean(model: Fitted, panel: Panel, periods: int) -> np.ndarray:
    """Appendix S2 of the paper for the first period, and the renewal equation after it."""
    parts = model.architecture
    if parts.has_head or parts.is_continuous or (periods > 1 and parts.modulator != "static"):
        raise RenewalError(
            "An exact mean exists for discrete-time models without 'hazard' or 'mixture', and "
            "beyond one period only for the 'static' modulator. Use forecast.mean instead."
        )
    origin = model.origin(panel, periods)
    chances = _masses(_hazards_without_demand(model, origin, periods))
    intervals = _masses(
        _hazards_without_demand(model, replace(origin, elapsed=np.zeros(1)), periods)
    )
    for period in range(1, periods):
        chances[period] += chances[:period] @ intervals[period - 1 :: -1]
    return chances * size_parameters(origin.state)[0]


def log_likelihood(model: Fitted, panel: Panel) -> float:
    demands = panel.demands
    # Under a head, the modulator reads sizes as they would have been in ordinary periods.
    if model.context:
        demands = demands.without_lift(model.context.known(panel, 0, first=panel.width).lifts)
    history = demands.history(demands.bounds[:1], demands.bounds[1:], demands.elapsed)
    if model.context:
        return _log_likelihood_by_period(model, panel, model.recurrence.start(history))
    return _log_likelihood_by_demand(model, history)


def _log_likelihood_by_demand(model: Fitted, history: History) -> float:
    interval_distribution, size_distribution = (
        model.architecture.interval_distribution,
        model.architecture.size_distribution,
    )
    state, total = model.recurrence.start(history), 0.0
    for rows, pairs in model.recurrence.replay(state, history):
        total += interval_distribution.log_mass(
            np, pairs[:, 0], *interval_parameters(state[rows])
        ).sum()
        total += size_distribution.log_mass(np, pairs[:, 1], *size_parameters(state[rows])).sum()
    if model.architecture.censoring:
        total += interval_distribution.log_survival(
            np, history.elapsed, *interval_parameters(state)
        ).sum()
    return float(total)


def _log_likelihood_by_period(model: Fitted, panel: Panel, state: np.ndarray) -> float:
    assert model.context is not None
    known = model.context.known(panel, 0, first=0)
    summaries, terms = blank_summaries(1, model.prior.size), model.head.known_terms(known)
    process = Process(model, Origin(state, np.zeros(1), summaries, known.lifts, terms))
    target, total = panel.target[0], 0.0
    if not model.architecture.censoring and len(panel.demands.periods):
        target = target[: panel.demands.periods[-1] + 1]
    for demand, tick in zip(target[:, None], ticks(target[None])[0], strict=True):
        if np.isnan(demand[0]):
            process.skip(tick)
            continue
        hazard, rows = process.hazard(), np.flatnonzero(demand)
        chance = np.where(demand > 0, hazard, 1 - hazard)
        total += np.log(max(chance[0], 1e-30)) + process.log_size_mass(rows, demand[rows]).sum()
        process.advance(rows, demand[rows])
    return float(total)


def _hazards_without_demand(model: Fitted, origin: Origin, periods: int) -> np.ndarray:
    """The hazard of each period ahead, had none of them a demand."""
    distribution = model.architecture.interval_distribution
    if not distribution.needs_head:
        parameters = (np.repeat(each, periods) for each in interval_parameters(origin.state))
        return distribution.hazard(origin.elapsed + np.arange(1, periods + 1), *parameters)
    process, hazards = Process(model, origin), np.empty(periods)
    for period in range(periods):
        hazards[period] = process.hazard()[0]
        process.advance(_NO_ROWS, np.zeros(0))
    return hazards


def _masses(hazards: np.ndarray) -> np.ndarray:
    return hazards * np.cumprod(np.concatenate([[1], 1 - hazards[:-1]]))
