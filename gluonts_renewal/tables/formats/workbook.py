"""Excel workbooks: the one sheet that holds demand, among any notes and lists."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gluonts_renewal.errors import RenewalError, import_extra, unknown_name
from gluonts_renewal.tables.cells import Table, column_names, encode
from gluonts_renewal.tables.names import listed
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.parsing.header import ROWS_SEARCHED, find_header, heads_demand


def read_workbook(path: Path, options: ReadOptions, notices: list[str]) -> Table:
    calamine = import_extra("python_calamine", "excel")
    try:
        with path.open("rb") as file:
            book = calamine.CalamineWorkbook.from_filelike(file)
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            and (options.sheet or sheet.visible == calamine.SheetVisibleEnum.Visible)
        ]
        if options.sheet:
            names = [_named_sheet(names, options.sheet)]
        sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except calamine.CalamineError as error:
        raise RenewalError(
            f"{path} cannot be read as a workbook ({error}). Save it again, with no password."
        ) from error

    sheets = {name: rows for name, rows in sheets.items() if rows}
    if len(sheets) > 1:
        name = _sheet_with_demand(sheets, options)
        notices.append(f"The demand is read from the sheet {name!r}. --sheet names another.")
        sheets = {name: sheets[name]}
    rows: list[list[Any]] = next(iter(sheets.values()), [])
    position, header = _header(rows, options)
    cells = np.array(rows[position + 1 :], object).reshape(-1, len(header))
    return Table(
        column_names(header), lambda index: encode(cells[:, index]), lambda row: position + 2 + row
    )


def _header(rows: list[list[Any]], options: ReadOptions) -> tuple[int, list[str]]:
    return find_header(rows[: max(ROWS_SEARCHED, options.header_row or 0)], options)


def _named_sheet(names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise unknown_name("sheet", wanted, names)


def _sheet_with_demand(sheets: dict[str, list[list[Any]]], options: ReadOptions) -> str:
    found = []
    for name, rows in sheets.items():
        with suppress(RenewalError):
            if heads_demand(_header(rows, options)[1], options):
                found.append(name)
    if len(found) != 1:
        raise RenewalError(
            f"The demand could be on any of the sheets {listed(found or list(sheets))}. "
            "Choose one with --sheet."
        )
    return found[0]
