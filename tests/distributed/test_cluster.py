"""Shards on a real scheduler and real worker processes, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
from dask import config
from distributed import Client

from gluonts_renewal.distributed import cluster as cluster_module
from gluonts_renewal.distributed.cluster import Cluster, open_cluster
from gluonts_renewal.errors import RenewalError

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
STATIC = ["--horizon", 3, "--model", "Static G-Po"]


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    folder, processes = tmp_path_factory.mktemp("dask"), []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", 0, "--scheduler-file", folder / "scheduler.json")
        deadline, address = time.monotonic() + 120, None
        while address is None:
            assert time.monotonic() < deadline and processes[0].poll() is None
            try:
                address = json.loads((folder / "scheduler.json").read_text())["address"]
            except (OSError, ValueError):
                time.sleep(0.1)
        for _ in range(2):
            start("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", folder)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield SimpleNamespace(address=address, client=client, workers=processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_workers_error_names_the_shard_without_a_traceback(sales, shard, run, tmp_path, capfd):
    folder = shard(sales, sales.index // 144)
    (folder / "odd.csv").write_text("item_id,timestamp,target\nz,2025-01,1\nz,2025-02,1x")
    said = run("forecast", folder, *STATIC, "-o", tmp_path / "out", "--workers", 1, exit_code=1)
    assert "In odd.csv: Row 3" in said
    assert "Traceback" not in said + capfd.readouterr().err


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, run):
    (tmp_path / "in").mkdir()
    with socket.socket() as silent, config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        flags = ["-o", tmp_path / "out", "--scheduler", address]
        said = run("forecast", tmp_path / "in", *STATIC, *flags, exit_code=1)
    assert f"Cannot reach a Dask scheduler at {address}" in said


def test_a_cluster_that_cannot_do_the_work_is_refused(dask, tmp_path, monkeypatch):
    with pytest.raises(RenewalError, match=r"worker tcp://127.0.0.1:\d+ cannot see"):
        Cluster(dask.client).require_shared(tmp_path / "elsewhere")
    # Each process has its own id, so that stands for a release that differs.
    monkeypatch.setattr(cluster_module, "version", lambda _: os.getpid())
    with pytest.raises(RenewalError, match="same release"), open_cluster(scheduler=dask.address):
        pass


def test_backtest_scores_on_a_cluster_are_those_of_one_process(dask, sales, shard, run, tmp_path):
    folder = shard(sales, sales.timestamp.dt.quarter)
    for name, flags in {"here": [], "there": ["--scheduler", dask.address]}.items():
        run("backtest", folder, *STATIC, "--model", "SBA", "-o", tmp_path / f"{name}.csv", *flags)
    assert (tmp_path / "here.csv").read_text() == (tmp_path / "there.csv").read_text()
    said = run("backtest", folder, *STATIC, "--scheduler", dask.address, exit_code=1)
    assert "name an --output" in said


def test_no_worker_one_worker_and_two_of_which_one_is_killed_write_the_same_files(
    dask, sales, shard, run, tmp_path
):
    folder = shard(sales, sales.timestamp.dt.month % 6)
    (tmp_path / "quick.json").write_text('{"epochs": 1, "num_batches_per_epoch": 2}')
    flags = ["--horizon", 3, "--config", tmp_path / "quick.json"]

    def forecast(name, *cluster):
        said = run("forecast", folder, *flags, "-o", tmp_path / name, *cluster)
        files = [file for file in sorted((tmp_path / name).iterdir()) if file.is_file()]
        return said, {file.name: file.read_bytes() for file in files}

    def die_while_writing_once(mark):
        write = pd.DataFrame.to_parquet

        def write_or_die(table, path, **options):
            try:
                mark.touch(exist_ok=False)
            except FileExistsError:
                return write(table, path, **options)
            Path(path).write_text("half a file")
            os.kill(os.getpid(), signal.SIGKILL)

        pd.DataFrame.to_parquet = write_or_die

    _, expected = forecast("none")
    assert pd.read_parquet(tmp_path / "none").item_id.nunique() == 24
    assert forecast("one", "--workers", 1)[1] == expected

    dask.client.run(die_while_writing_once, tmp_path / "killed")
    assert forecast("two", "--scheduler", dask.address)[1] == expected
    assert {worker.poll() for worker in dask.workers} == {None, -signal.SIGKILL}

    said, files = forecast("two", "--scheduler", dask.address)
    assert ("Skipped 6 of 6 parts" in said, files) == (True, expected)


def test_a_local_cluster_listens_only_on_loopback_and_spreads_the_work():
    def process_id(_):
        time.sleep(0.3)
        return os.getpid()

    with open_cluster(workers=2) as cluster:
        workers = set(cluster.map("Testing", process_id, range(8)))
        hosts = {
            connection.laddr.ip
            for process in {os.getpid(), *workers}
            for connection in psutil.Process(process).net_connections()
            if connection.status == psutil.CONN_LISTEN
        }
    assert (len(workers), hosts) == (2, {"127.0.0.1"})
