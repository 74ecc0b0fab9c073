"""A ``text/csv`` request: a table, read as the model's training table was."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from gluonts.model.predictor import Predictor
from gluonts.shell.serve.app import ForecastConfig

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.sagemaker.periods import on_calendar, remembered_calendar
from gluonts_renewal.sagemaker.settings import ServerSettings
from gluonts_renewal.tables.catalogue import Catalogue
from gluonts_renewal.tables.formats.delimited import read_delimited
from gluonts_renewal.tables.keywords import reading_keywords
from gluonts_renewal.tables.limits import MAX_CELLS
from gluonts_renewal.tables.parsing.header import table_among
from gluonts_renewal.tables.periods import Calendar, Fiscal
from gluonts_renewal.tables.reading import catalogue_of_table
from gluonts_renewal.workflows.models import check_fit, reading_for
from gluonts_renewal.workflows.notices import note

# A log lists no zeros, so a small one can stand for a grid that would exhaust the memory.
_CELLS_PER_MB = 4_000_000


def read_csv(
    body: bytes,
    charset: str,
    predictor: Predictor,
    configuration: ForecastConfig,
    settings: ServerSettings,
) -> Catalogue:
    try:
        text = body.decode(charset)
    except (ValueError, LookupError):
        raise RenewalError(
            f"The body is not text in {charset:.40}. Send UTF-8, or name the encoding in the "
            "content type, as in text/csv; charset=cp1252."
        ) from None
    columns, freq = getattr(predictor, "columns", {}), configuration.freq
    options = reading_for(predictor, reading_keywords(columns.get("reading", {})))
    max_cells = min(settings.sagemaker_max_payload_in_mb * _CELLS_PER_MB or MAX_CELLS, MAX_CELLS)
    options = replace(on_calendar(options, freq, columns), encoding="utf-8", max_cells=max_cells)
    notices: list[str] = []
    with TemporaryDirectory() as folder:
        file = Path(folder, "body.csv")
        file.write_bytes(text.encode(errors="replace"))
        table = table_among((read_delimited(file, options, notices),), options, notices)
        if settings.sagemaker_batch and not table.has_header:
            raise RenewalError(
                "This table has no header, so it may be a part of a file that was split within an "
                "item's history. Set the transform's SplitType to None, and give each file one."
            )
        catalogue = catalogue_of_table(table, options, notices)
    note(*notices)
    _check_periods(catalogue.calendar, remembered_calendar(freq, columns))
    check_fit(predictor, catalogue, configuration.num_samples)
    return catalogue


def _check_periods(found: Calendar, trained: Calendar | None) -> None:
    if trained is None or type(found) is type(trained):
        return
    if not (found.has_dates and trained.has_dates):
        wanted = "dates" if trained.has_dates else "numbers"
        raise RenewalError(f"Name the periods by {wanted}, as the model's training table did.")
    if isinstance(trained, Fiscal):
        raise RenewalError(
            "The model's periods are fiscal, and this table's dates do not show that pattern. "
            "Send a longer history, or JSON instances."
        )
