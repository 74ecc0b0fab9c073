"""What a workflow has to say. It goes to the logger, unless a front end shows it itself."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gluonts_renewal.tables.keywords import log_notices

_show: ContextVar[Callable[[str], None] | None] = ContextVar("show_notice", default=None)


@contextmanager
def shown_by(show: Callable[[str], None]) -> Iterator[None]:
    """Hand each line to ``show``, with options spelled as flags."""
    token = _show.set(show)
    try:
        yield
    finally:
        _show.reset(token)


def inform(message: str) -> None:
    """Say what is being done."""
    (_show.get() or logging.getLogger("gluonts_renewal").info)(message)


def note(*notices: str) -> None:
    """Say what the user should know before trusting the result."""
    if show := _show.get():
        for notice in notices:
            show(f"Note: {notice}")
    else:
        log_notices(list(notices))
