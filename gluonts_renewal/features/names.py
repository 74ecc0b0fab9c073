"""The head's features, by name. A model is saved with the list of those that it reads.

To add one, append it to its table and compute it where that table says. To drop one, leave it out
of `DEFAULT`. Never change what a name means: saved weights depend on it.
"""

from collections.abc import Iterable, Mapping

# Computed in `summaries`, from the demand before a period. The head reads their logarithms.
HISTORY = {
    "odds": "The smoothed odds of a demand in this period, which the head corrects",
    "level": "The recent geometric mean size, which the head corrects",
    "elapsed": "Periods since the last demand, counting this one",
    "demand_count": "The number of demands so far, saturating",
    "age": "Observed periods since the first demand, saturating",
    "first_interval": "Periods up to the first demand, until there have been three",
    "last_interval": "The last interval",
    "due_by_last": "Whether a demand now would repeat the last interval, by how often that held",
    "due_by_second_last": "The same for the interval before the last",
    "size_error_recent": "The recent mean absolute error in log size",
    "size_error_long": "The same over the long run",
    "size_repeats": "How often a size equalled any of the recalled ones",
    "size_repeat_share": "The mean share of the recalled sizes that it equalled",
    "rate_3": "The share of periods with demand, smoothed over about 3 periods",
    "rate_10": "The same over about 10",
    "rate_33": "The same over about 33",
    "rate_125": "The same over about 125",
    "rate_all": "The same since the first demand",
    "size_3": "The mean size over the level, smoothed over about 3 demands",
    "size_8": "The same over about 8",
    "size_33": "The same over about 33",
    "size_200": "The same over about 200",
    "long_level": "The long-run geometric mean size over the level",
    "last_size": "The last size over the level",
    "irregularity": "How seldom an interval equalled the last but one",
    "never_sold": "Whether the item has had no demand yet",
    "lift_in_size": "The part of this period's lift that cannot show as a more likely demand",
    "missed_demands": "The demands expected since the last one, at the rate before it",
}
# Computed in `context`, for each period. A model has only those that its data can give.
PERIOD = {
    "occurrence_lift": "The log of the whole factor on the chance of demand",
    "occurrence_calendar": "The part of it from the item's own days and hours",
    "occurrence_response": "The part of it from the covariates",
    "size_lift": "The log of the whole factor on the size",
    "size_calendar": "The part of it from the item's own days and hours",
    "size_response": "The part of it from the covariates",
    "year_same_period": "Log demand at this time in earlier years, against those years",
    "year_same_season": "The same for the weeks around this time",
    "year_just_before": "The same for the periods just before",
    "year_wave": "A yearly sine wave fitted to the item's history",
    "year_wave_earlier": "The same wave a little earlier",
    "covariates": "Each covariate's departure from the item's mean",
    "covariates_previous": "The same in the period before",
    "covariates_recent": "The same, smoothed over the periods before",
}
# Computed in `context`, once for each item.
ITEM = {
    "static_reals": "Each static real, on an asinh scale",
    "covariate_means": "The item's mean of each covariate, on an asinh scale",
}

DEFAULT = (*HISTORY, *PERIOD, *ITEM)
FORMAT_1 = (*list(HISTORY)[:28], *list(PERIOD)[:14], *list(ITEM)[:2])  # saved without a list


def among(features: Iterable[str], table: Mapping[str, object]) -> list[str]:
    return [name for name in features if name in table]


def history_columns(features: Iterable[str]) -> list[int]:
    """Where `summaries` writes those of ``features`` that are in `HISTORY`."""
    return [list(HISTORY).index(name) for name in among(features, HISTORY)]
