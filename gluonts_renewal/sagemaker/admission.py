"""Which requests the server works on, and when it gives one up."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from threading import Condition
from time import monotonic
from typing import TypeVar

from werkzeug.exceptions import BadRequest, ClientDisconnected, ServiceUnavailable, TooManyRequests

Item = TypeVar("Item")

_POLL_SECONDS = 0.2
# The share of the time limit after which a request's speed is known well enough to extrapolate.
_TRIAL_SHARE = 0.1


class Deadline:
    """Ends the work on a request whose client has left, or whose time has run out.

    A thread cannot be interrupted, so the work calls `check` between its steps.
    """

    def __init__(self, seconds: float | None, client_has_left: Callable[[], bool]) -> None:
        self._seconds = seconds or float("inf")
        self._end = monotonic() + self._seconds
        self.client_has_left = client_has_left

    def check(self) -> None:
        if self.client_has_left():
            raise ClientDisconnected("The client has left.")
        if monotonic() > self._end:
            raise ServiceUnavailable(
                f"The request was not done within {self._seconds} s. Try again when the server "
                "is less busy, send fewer instances at a time, or use a batch transform."
            )

    def watching(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            self.check()
            yield item

    def pacing(self, steps: Sequence[Item]) -> Iterator[Item]:
        """Like `watching`, and refuses early what would take too long even without a queue."""
        begin = monotonic()
        for done, step in enumerate(self.watching(steps)):
            spent = monotonic() - begin
            # The last step may be a short one, so it is left out.
            needed = spent / max(done, 1) * (len(steps) - 1)
            if spent > _TRIAL_SHARE * self._seconds and needed > self._seconds:
                raise BadRequest(
                    f"This request would take about {needed:,.0f} s, and the limit is "
                    f"{self._seconds} s. Send fewer instances at a time, ask for fewer samples, "
                    "or use a batch transform."
                )
            yield step


class RequestQueue:
    """Runs requests in order of arrival. Past ``capacity`` it refuses, to keep /ping a thread."""

    def __init__(self, workers: int, capacity: int) -> None:
        self._workers, self._capacity = workers, capacity
        self._requests: list[Deadline] = []
        self._changed = Condition()

    def __len__(self) -> int:
        return len(self._requests)

    @contextmanager
    def admitting(self, request: Deadline) -> Iterator[None]:
        """Wait until ``request`` may run, and hold its place while it does."""
        with self._changed:
            if len(self) >= self._capacity:
                raise TooManyRequests("Too many requests are waiting. Try again shortly.")
            self._requests.append(request)
        try:
            with self._changed:
                while self._requests.index(request) >= self._workers:
                    request.check()
                    self._changed.wait(_POLL_SECONDS)
            request.check()
            yield
        finally:
            with self._changed:
                self._requests.remove(request)
                self._changed.notify_all()
