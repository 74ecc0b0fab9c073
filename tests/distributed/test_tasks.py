"""The wait for Dask's workers ends, whatever becomes of them."""

import contextlib
import logging
import threading
import time

import pytest

distributed = pytest.importorskip("distributed", reason="needs the dask extra")

from gluonts_renewal.distributed import tasks  # noqa: E402
from gluonts_renewal.distributed.cluster import Cluster  # noqa: E402
from gluonts_renewal.errors import RenewalError  # noqa: E402


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setattr(tasks, "_POLL_SECONDS", 0.1)
    monkeypatch.setattr(tasks, "RESUBMIT_SECONDS", 0.3)
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=False,
            memory_limit=distributed.system.MEMORY_LIMIT,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def fill_memory():
    """Dask's own monitor then pauses this worker, and never finds cause to resume it."""
    worker = distributed.get_worker()
    worker.memory_manager.memory_spill_fraction = False
    worker.memory_manager.memory_limit = 1
    while worker.status.name != "paused":
        time.sleep(0.02)


def results(client, work, count=6):
    return list(Cluster(client).map("Testing", work, range(count), "part {}".format))


def test_when_every_worker_is_paused_the_run_stops_and_names_the_part(client, monkeypatch):
    monkeypatch.setattr(tasks, "STALL_SECONDS", 2)
    with pytest.raises(RenewalError, match=r"go on with part \d.*paused.*higher memory limit"):
        results(client, lambda _: fill_memory())


def test_the_parts_of_a_paused_worker_go_to_the_others(client, tmp_path):
    def work(number):
        with contextlib.suppress(FileExistsError):
            (tmp_path / "first").touch(exist_ok=False)
            fill_memory()
        return number

    assert results(client, work, 4) == [0, 1, 2, 3]
    assert {w.status.name for w in client.cluster.workers.values()} == {"paused", "running"}


def test_a_slow_part_is_waited_for(client, monkeypatch):
    monkeypatch.setattr(tasks, "STALL_SECONDS", 2)
    assert results(client, lambda _: time.sleep(3), 1) == [None]


def test_when_all_workers_leave_the_run_stops(client, monkeypatch):
    monkeypatch.setattr(tasks, "STALL_SECONDS", 0.5)
    client.cluster.scale(0)
    while client.nthreads():
        time.sleep(0.02)
    with pytest.raises(RenewalError, match=r"go on with part 0.*Start new workers"):
        results(client, int)


def test_when_the_scheduler_leaves_the_run_stops(client, monkeypatch):
    monkeypatch.setattr(tasks, "STALL_SECONDS", 2)
    closing = threading.Timer(0.3, client.cluster.close)
    closing.start()
    with pytest.raises(RenewalError, match=r"part \d.*Run it again"):
        results(client, lambda _: time.sleep(0.5), 20)
    closing.join()


def test_a_part_that_does_not_fit_in_memory_is_named(client):
    with pytest.raises(RenewalError, match=r"out of memory on part 3.*larger workers"):
        results(client, lambda number: bytes(2**62 * (number == 3)))
