"""What a workflow has to say. It goes to the logger, unless a front end shows it itself."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gluonts_renewal.errors import as_flag, spelled

_logger = logging.getLogger("gluonts_renewal")
_show: ContextVar[Callable[[str], None] | None] = ContextVar("show_notice", default=None)


@contextmanager
def shown_by(show: Callable[[str], None] | None) -> Iterator[None]:
    """Hand each line to ``show``, with options spelled as flags. None goes back to the logger."""
    token = _show.set(show)
    try:
        yield
    finally:
        _show.reset(token)


def inform(message: str) -> None:
    """Say what is being done."""
    if show := _show.get():
        show(spelled(message, as_flag))
    else:
        _logger.info(spelled(message))


def note(*notices: str) -> None:
    """Say what the user should know before trusting the result."""
    for notice in notices:
        if show := _show.get():
            show(f"Note: {spelled(notice, as_flag)}")
        else:
            _logger.warning(spelled(notice))


def supersede(warning: str) -> None:
    """A front end shows warnings as notes. Drop those that begin so, as a note has said it."""
    if _show.get():
        warnings.filterwarnings("ignore", warning, UserWarning)
