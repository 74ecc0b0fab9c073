"""Sizes that no real job reaches, refused before their memory is taken."""

from numbers import Integral

from gluonts_renewal.errors import RenewalError, option

MAX_PERIODS = 1_000_000
MAX_CELLS = 500_000_000
MAX_HORIZON = 10_000
MAX_PATHS = 100_000
MAX_DRAWS_PER_ITEM = 20_000_000
MAX_FORECAST_ROWS = 100_000_000


def check_history_size(items: int, periods: int, layers: int = 1, most: int = MAX_CELLS) -> None:
    """``layers`` counts the arrays of that shape: demand, and one for each covariate."""
    if periods > MAX_PERIODS:
        raise RenewalError(
            f"The dates span {periods:,} periods, and the limit is {MAX_PERIODS:,}. "
            f"Use a coarser {option('freq')} or a later {option('start')}."
        )
    if items * periods * layers > most:
        columns = f" x {layers} columns" if layers > 1 else ""
        raise RenewalError(
            f"{items:,} items x {periods:,} periods{columns} is past the limit of {most:,} "
            f"cells. Use a coarser {option('freq')} or a later {option('start')}, or split the "
            "items into a folder of shards."
        )


def check_forecast_size(horizon: int, paths: int | None = None, items: int = 1) -> None:
    _check_count(option("horizon"), horizon, MAX_HORIZON)
    if paths is not None:
        _check_count(option("num_samples"), paths, MAX_PATHS)
        if horizon * paths > MAX_DRAWS_PER_ITEM:
            raise RenewalError(
                f"{option('horizon')} x {option('num_samples')} is {horizon * paths:,}, and the "
                f"limit is {MAX_DRAWS_PER_ITEM:,}. Lower one of them."
            )
    if items * horizon > MAX_FORECAST_ROWS:
        raise RenewalError(
            f"{items:,} items x {horizon:,} periods ahead is past the limit of "
            f"{MAX_FORECAST_ROWS:,} rows. Lower {option('horizon')}, or split the items into a "
            "folder of shards."
        )


def _check_count(name: str, value: object, limit: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= limit:
        raise RenewalError(f"{name} must be a whole number from 1 to {limit:,}, not {value!r}.")
