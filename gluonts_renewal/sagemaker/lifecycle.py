"""How a training job ends early: by a failure, or by SIGTERM."""

import logging
import os
import signal
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gluonts_renewal.errors import RenewalError, as_hyperparameter, spelled

logger = logging.getLogger(__name__)

STOPPED = 128 + signal.SIGTERM  # The exit code.
_ROOM_FOR_FAILURE = 16_384


@contextmanager
def reporting_failure(failure: Path) -> Iterator[None]:
    """SageMaker shows the first 1,024 characters of ``failure``, so the cause comes first."""
    # Room is taken now and given back, so that the cause can be written on a full disk too.
    room = failure.with_name(".room-for-failure")
    try:
        failure.unlink(missing_ok=True)
        room.write_bytes(bytes(_ROOM_FOR_FAILURE))
        yield
    except Exception as error:
        if isinstance(error, RenewalError):
            cause, details = spelled(error.message, as_hyperparameter), ""
        else:
            cause, details = f"{type(error).__name__}: {error}", f"\n{traceback.format_exc()}"
        with suppress(OSError):
            room.unlink(missing_ok=True)
            failure.write_text(f"{cause}\n{details}", encoding="utf-8", errors="replace")
        if not isinstance(error, RenewalError | OSError):
            logger.exception("The job failed.")
        raise RenewalError(cause) from error
    finally:
        with suppress(OSError):
            room.unlink()


class Sigterm:
    """Ends the job at SIGTERM: at once, or if ``deferred``, when the job has saved its model.

    The handler raises nothing, since an exception would be lost in one of MXNet's finalisers.
    """

    def __init__(self) -> None:
        self.deferred = self.received = False

    def __enter__(self) -> "Sigterm":
        self._earlier = signal.signal(signal.SIGTERM, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        signal.signal(signal.SIGTERM, self._earlier)

    def _handle(self, *_: object) -> None:
        self.received = True
        if not self.deferred:
            os.write(2, b"Stopped by SIGTERM.\n")
            os._exit(STOPPED)  # Every file is written atomically, so there is nothing to finish.
