"""`gluonts-renewal stock`: how many of each item to hold, and how many to order."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from gluonts_renewal.cli import options, planning
from gluonts_renewal.cli.config import choose_model
from gluonts_renewal.cli.options import say
from gluonts_renewal.cli.planning import stock_flag
from gluonts_renewal.cli.reading import with_reading_flags
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.progress import progress_bars
from gluonts_renewal.tables.options import ReadOptions


@with_reading_flags
def stock(
    file: options.TableFile,
    reading: ReadOptions,
    lead_time: Annotated[
        str, stock_flag("N|COLUMN", "Periods from order to delivery, or the column that has them.")
    ],
    review_period: planning.ReviewPeriod = 1,
    service_level: planning.ServiceLevel = None,
    fill_rate: planning.FillRate = None,
    on_hand: Annotated[
        str | None, stock_flag("COLUMN", "Stock on hand. Adds the quantity to order.")
    ] = None,
    on_order: Annotated[str | None, stock_flag("COLUMN", "Stock ordered and not yet here.")] = None,
    output: options.Output = None,
    model: options.Model = None,
    config: options.Config = None,
    seed: options.Seed = None,
    paths: Annotated[
        int, typer.Option(metavar="N", help="Sample paths an item.", rich_help_panel="Model")
    ] = 1000,
    load: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Use a saved model.", rich_help_panel="Model"),
    ] = None,
) -> None:
    """Give each item's order-up-to level, for a service level or a fill rate."""
    from gluonts_renewal.model.registry import fit
    from gluonts_renewal.planning.lead_times import describe_lead_times, lead_times_of
    from gluonts_renewal.planning.policy import StockPolicy
    from gluonts_renewal.planning.stock import check_reach, stock_table, with_orders
    from gluonts_renewal.tables.formats.writing import check_output, write_table
    from gluonts_renewal.tables.limits import check_forecast_size
    from gluonts_renewal.workflows.models import check_fit
    from gluonts_renewal.workflows.reading import read

    policy = StockPolicy(service_level, fill_rate, review_period)
    lead = planning.parse_lead_time(lead_time)
    if on_order and not on_hand:
        raise RenewalError("--on-order needs --on-hand, to work out the quantity to order.")
    check_output(output, [file, config, reading.future])
    choice, _ = choose_model(model, config, load, seed=seed)
    columns = tuple(name for name in (lead, on_hand, on_order) if isinstance(name, str))
    with progress_bars():
        catalogue = read(file, choice.reading(replace(reading, item_values=columns)))
    lead_times = lead_times_of(catalogue, lead)
    horizon = int(lead_times.max()) + review_period
    check_forecast_size(horizon, paths)
    chosen = choice.build(min(horizon, choice.model.prediction_length) if load else horizon)
    check_reach(chosen, horizon)
    check_fit(chosen, catalogue, paths)
    say(
        f"Setting levels for {policy}, with {describe_lead_times(lead_times, catalogue.calendar)} "
        f"and a review period of {catalogue.calendar.count(review_period)}."
    )
    with progress_bars():
        table = stock_table(catalogue, fit(chosen, catalogue), lead_times, policy, paths, seed)

    if on_hand:
        values = catalogue.item_values
        table = with_orders(table, values[on_hand], values[on_order] if on_order else None)
        if unknown := table["on_hand"].isna().sum():
            say(f"Note: items with no number in {on_hand!r} get no quantity to order: {unknown:,}.")
    write_table(table, output)
    if output:
        say(f"Wrote the levels to {output}.")
