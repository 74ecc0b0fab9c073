"""A thousand shards would give much the same notice a thousand times. This keeps one of each."""

import re
from collections.abc import Iterator, Sequence

_PARTICULARS = re.compile(r"'.*'|[^a-zA-Z]|s\b")


class Notices:
    """
    >>> notices = Notices()
    >>> notices.add("a.csv", ["Left out 1 return."])
    >>> notices.add("b.csv", ["Left out 20 returns."])
    >>> list(notices.untold()), list(notices.untold())
    (['In a.csv (and likewise in 1 more): Left out 1 return.'], [])
    """

    def __init__(self) -> None:
        self._kinds: dict[str, tuple[str, str, set[str]]] = {}
        self._told = 0

    def add(self, place: str, notices: Sequence[str]) -> None:
        """``place`` is empty for a notice about the whole catalogue."""
        for notice in notices:
            kind = _PARTICULARS.sub("", notice)
            self._kinds.setdefault(kind, (notice, place, set()))[2].add(place)

    def untold(self) -> Iterator[str]:
        for notice, first, places in list(self._kinds.values())[self._told :]:
            self._told += 1
            likewise = f" (and likewise in {len(places) - 1:,} more)" if len(places) > 1 else ""
            yield f"In {first}{likewise}: {notice}" if first else notice
