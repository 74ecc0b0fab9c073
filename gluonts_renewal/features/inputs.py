"""The head's inputs for windows of periods, each seen from the origin at which it starts."""

from dataclasses import dataclass, fields
from math import prod

import numpy as np

from gluonts_renewal.data.clock import ticks
from gluonts_renewal.data.demands import CataloguePrior
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.features import names
from gluonts_renewal.features.aging import describe_rhythm
from gluonts_renewal.features.calendar import cycles_of
from gluonts_renewal.features.context import Context
from gluonts_renewal.features.effects import Effects, own_lifts
from gluonts_renewal.features.origins import at_origins
from gluonts_renewal.features.periods import describe_periods
from gluonts_renewal.features.shared_calendar import SharedCalendar
from gluonts_renewal.features.years import describe_years

_LIMIT = 6.0  # Features are winsorised here, beyond which training has few examples.
# The demands that it takes to show an item's own weekdays or hours, with a catalogue and alone.
_CYCLE_PRIOR, _LONE_CYCLE_PRIOR = 15.0, 4.0


@dataclass(frozen=True)
class HeadInputs:
    """One row per window in each field."""

    origin_features: np.ndarray  # (windows, features)
    period_features: np.ndarray  # (windows, length, features)
    covariates: np.ndarray  # (windows, length, covariates), from -1 to 1
    reals: np.ndarray  # (windows, static reals)
    category_ids: np.ndarray  # (windows, categories)
    chances: np.ndarray  # (windows, length) of a demand, which the head corrects; 0 where closed
    levels: np.ndarray  # (windows, length) the size that the head corrects
    baselines: np.ndarray  # (windows,) of `origins.BASELINE`
    recalled: np.ndarray  # (windows, sizes) the latest sizes, newest first, and then zeros

    def __getitem__(self, chosen: np.ndarray | slice) -> "HeadInputs":
        return HeadInputs(*(getattr(self, field.name)[chosen] for field in fields(self)))


def head_inputs(
    context: Context,
    prior: CataloguePrior,
    panel: Panel,
    items: np.ndarray,
    origins: np.ndarray,
    length: int,
    horizon: int = 0,
    ordinary: bool = False,
) -> HeadInputs:
    """For windows of ``length`` periods from the ``origins``, which are in order, item by item.

    Windows may reach ``horizon`` periods past the history. With ``ordinary``, the calendar and the
    covariates are left out.
    """
    items, origins = items.astype(np.int64), origins.astype(np.int64)
    known = _Known.of(context, panel, horizon, ordinary)
    shared = known.calendar * known.response
    # A closed period says nothing of the item.
    closed = shared[:, : panel.width] == 0
    target = np.where(closed, np.nan, panel.target) if closed.any() else panel.target
    lifts, own = own_lifts(target, shared, known.effects, items, origins, length)

    priors = np.tile([0.0, 1.0, context.launch_rate], (len(panel), 1))
    if context.calendar:
        priors[:, :2] = context.attributes.priors(panel, prior)
    at_origin, baselines, recalled = at_origins(
        target, ticks(target), lifts, items, origins, priors
    )
    if context.calendar:
        at_origin["catalogue_spread"] = np.log(context.attributes.spreads + 0.05)
    ahead = np.zeros((len(items), length), names.record_type(names.AHEAD))
    chances, levels = describe_periods(
        known.calendar, known.response, lifts, own, items, origins, baselines, ahead
    )
    describe_rhythm(baselines, ahead)
    if known.year and panel.width + length >= known.year - 0.5:
        describe_years(target, lifts, known.year, items, origins, baselines, ahead)

    columns = np.minimum(origins[:, None] + np.arange(length), shared.shape[1] - 1)
    return HeadInputs(
        _chosen(at_origin, names.ORIGIN, context),
        _chosen(ahead, names.AHEAD, context),
        known.covariates[items[:, None], columns],
        context.attributes.scaled_reals(panel)[items],
        context.attributes.category_ids(panel)[items],
        chances,
        levels,
        baselines,
        recalled,
    )


@dataclass(frozen=True)
class _Known:
    """What is known of each of a panel's periods before its demand is."""

    calendar: np.ndarray  # (items, periods) the catalogue's lifts for the date
    response: np.ndarray  # and for the covariates
    covariates: np.ndarray  # (items, periods, covariates)
    effects: Effects
    year: float  # in periods, or 0 where there is no yearly cycle

    @classmethod
    def of(cls, context: Context, panel: Panel, horizon: int, ordinary: bool) -> "_Known":
        ones = np.ones((len(panel), panel.width + horizon), dtype=np.float32)
        covariates = context.covariates
        if ordinary:
            none = Effects(np.zeros((*ones.shape, 0), np.float32), np.zeros(0), 0, 1.0)
            return cls(ones, ones, np.zeros((*ones.shape, len(covariates)), np.float32), none, 0.0)

        calendar = context.calendar or SharedCalendar(panel.origins[0].freq)
        lifts, in_cycles = calendar.lifts(panel, horizon)
        at_knots = context.positions(panel, horizon)
        responses = (each.lifts(at_knots[..., k]) for k, each in enumerate(covariates))
        cycles = cycles_of(calendar.freq)
        short = [cycle.periods for cycle in cycles if cycle.is_short]
        priors = [_CYCLE_PRIOR if context.calendar else _LONE_CYCLE_PRIOR] * len(short)
        effects = Effects(
            np.concatenate([in_cycles, at_knots], axis=2),
            np.array(priors + [each.prior for each in covariates], dtype=float),
            len(short),
            # A level that moved within one cycle would absorb it.
            max([30.0, *(2 * periods for periods in short)]),
        )
        middles = np.array([(len(each.knots) - 1) / 2 for each in covariates], dtype=np.float32)
        year = next((cycle.periods for cycle in cycles if cycle.name == "year"), 0.0)
        scaled = (at_knots - middles) / np.maximum(middles, 0.5)
        return cls(lifts, prod(responses, start=ones), scaled, effects, year)


def _chosen(records: np.ndarray, table: names.Table, context: Context) -> np.ndarray:
    matrix, columns = names.as_matrix(records), names.columns(table, context.features)
    if columns != list(range(matrix.shape[-1])):
        matrix = matrix.take(columns, axis=-1)
    return np.clip(matrix, -_LIMIT, _LIMIT, out=matrix)
