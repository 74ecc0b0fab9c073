import errno
import tempfile

import pytest
from numba.core.caching import IndexDataCacheFile

from gluonts_renewal.compiled import compiled


def double(x):
    return 2 * x


@pytest.mark.parametrize(
    ("owner", "step"),
    [(tempfile, "TemporaryFile"), (IndexDataCacheFile, "save"), (IndexDataCacheFile, "load")],
    ids=["no folder is writable", "writing fails later", "reading fails"],
)
def test_a_cache_that_cannot_be_used_breaks_nothing(owner, step, monkeypatch):
    refusals = []

    def refuse(*_, **__):
        refusals.append(step)
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(IndexDataCacheFile, "load", lambda *_: None)
    monkeypatch.setattr(owner, step, refuse)
    assert compiled(double)(21) == 42
    assert refusals
