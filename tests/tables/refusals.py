import re
from contextlib import contextmanager

import pytest

from gluonts_renewal.errors import RenewalError, as_flag, spelled


@contextmanager
def refused(pattern):
    """Expect an error whose message, as the command line shows it, matches ``pattern``."""
    with pytest.raises(RenewalError) as caught:
        yield
    assert re.search(pattern, spelled(caught.value.message, as_flag))
