"""Writing a report: one HTML page with no script, that loads nothing from anywhere."""

from functools import partial
from pathlib import Path
from typing import Any

from gluonts_renewal.errors import as_flag, import_extra, spelled
from gluonts_renewal.files import atomic_path
from gluonts_renewal.report import spelling


def require_report() -> None:
    """Name the missing extra before the work is done, and not after."""
    import_extra("matplotlib", "report")
    import_extra("jinja2", "report")


def write_page(path: Path, template: str, **content: Any) -> None:
    """Fill in a template of this folder. All of ``content`` is escaped."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        amount=spelling.spell_amount,
        money=spelling.spell_money,
        figure=spelling.spell_figure,
        percent=spelling.spell_share,
        quantity=spelling.spell_quantity,
        flags=partial(spelled, spelling=as_flag),
    )
    page = environment.get_template(template).render(**content)
    with atomic_path(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
