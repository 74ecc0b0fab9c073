"""Our speed beside the peers', in one run on an otherwise idle machine.

python -m benchmarks.speed [PART ...]    rewrites those tables of docs/benchmarks.md
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.csv

from benchmarks.peers import NUM_PATHS, run_peer
from benchmarks.results import ROOT, publish, table
from benchmarks.scoring import peer_metrics
from benchmarks.tasks import Task, load_task
from gluonts_renewal import forecast_frame
from gluonts_renewal.model.registry import build_model

PAGE = "benchmarks.md"
M5_ITEMS, M5_DAYS = 30_490, 1_913
ROUNDS = 9


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median of some runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def trained(name: str, task: Task) -> tuple[float, Callable[[], object]]:
    """The seconds of training, once the compiled loops are loaded, and a prediction to time."""
    few = task.inputs[:20]
    list(build_model(name, task.horizon, epochs=1, num_batches_per_epoch=1).train(few).predict(few))
    inputs, began = task.inputs, time.perf_counter()
    predictor = build_model(name, task.horizon, seed=0).train(inputs)
    training = time.perf_counter() - began
    return training, lambda: list(predictor.predict(inputs, num_samples=NUM_PATHS))


def time_ours(name: str, task: Task) -> tuple[float, float]:
    training, predict = trained(name, task)
    return training, seconds(predict)


def time_peer(name: str, task: Task) -> tuple[float, float]:
    paths, training, prediction = run_peer(name, task)
    peer_metrics(name, task, paths)  # This spares the accuracy benchmark the same slow run.
    return training, prediction


def generated_task(items: int, history: int, horizon: int) -> Task:
    rng = np.random.default_rng(0)
    demand = rng.poisson(rng.lognormal(-1, 1.3, (items, 1)), (items, history + horizon))
    start = pd.Period("2011-01-29", "D")
    entries = [{"item_id": k, "start": start, "target": row} for k, row in enumerate(demand)]
    return Task("generated", entries, horizon)


def against_networks() -> None:
    rows = []
    for task in map(load_task, ("carparts", "m5_sample")):
        default, rnn = time_ours("default", task), time_ours("RNN NB-NB", task)
        renewal, deep_ar = time_peer("DeepRenewal", task)[1], sum(time_peer("DeepAR", task))
        shape = (len(task.entries), NUM_PATHS, task.horizon)
        floor = seconds(lambda shape=shape: np.random.default_rng(0).random(shape))
        for work, ours, peer, theirs in [
            ("Default model, prediction", default[1], "DeepRenewal", renewal),
            ("RNN NB-NB, prediction", rnn[1], "DeepRenewal", renewal),
            ("Default model, training and prediction", sum(default), "DeepAR", deep_ar),
        ]:
            distance = f"{ours / floor:.0f}x" if peer == "DeepRenewal" else ""
            cells = [f"{ours:.2f} s", f"{peer}, {theirs:.0f} s", f"{theirs / ours:.1f}x", distance]
            rows.append([f"`{task.name}`", work, *cells])
    publish(
        PAGE,
        "networks",
        table(["Task", "Work", "Ours", "Peer", "Faster by", "Above the floor"], rows),
    )


def against_statsforecast() -> None:
    task = generated_task(30_000, 100, 6)
    demand = np.stack([entry["target"] for entry in task.inputs])
    items, days = np.indices(demand.shape).reshape(2, -1)
    dates = pd.date_range("2011-01-29", periods=demand.shape[1])
    frame = pd.DataFrame({"unique_id": items, "ds": dates[days], "y": demand.ravel()})
    rows = []
    for name, peer in [("Croston", "CrostonClassic"), ("SBA", "CrostonSBA"), ("TSB", "TSB")]:
        ours = seconds(lambda name=name: forecast_frame(frame, task.horizon, model=name))
        theirs = float(np.median([run_peer(peer, task)[2] for _ in range(3)]))
        rows.append([name, f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}x"])
    publish(
        PAGE, "croston", table(["Method", "`forecast_frame`", "statsforecast", "Faster by"], rows)
    )


def measured(*command: object) -> tuple[float, float, str]:
    """A Python command's seconds, its peak memory in GB, and what it printed."""
    began = time.perf_counter()
    child = subprocess.Popen([sys.executable, *map(str, command)], cwd=ROOT, stdout=subprocess.PIPE)
    printed = child.stdout.read().decode()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"This failed: {command}")
    return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e9, printed


def write_m5_size(path: str) -> None:
    entries = generated_task(M5_ITEMS, M5_DAYS, 0).entries
    days = pd.date_range("2011-01-29", periods=M5_DAYS).strftime("%Y-%m-%d")
    columns = np.stack([entry["target"] for entry in entries], axis=1)
    names = [f"item {entry['item_id']}" for entry in entries]
    pyarrow.csv.write_csv(pyarrow.table([names, *columns], ["item_id", *days]), path)


def m5_size() -> None:
    with tempfile.TemporaryDirectory() as folder:
        sales, forecast = Path(folder, "sales.csv"), Path(folder, "forecast.csv")
        # In a process of its own, as a child's peak memory starts from its parent's.
        measured("-c", f"from benchmarks.speed import *; write_m5_size({str(sales)!r})")
        command = ["-c", "from gluonts_renewal.cli.app import main; main()", "forecast"]
        took, memory, _ = measured(*command, sales, "--horizon", 28, "--output", forecast)
    row = ["A wide CSV", f"{took:.0f} s", f"{memory:.1f} GB"]
    publish(PAGE, "m5", table(["Input", "File to file", "Peak memory"], [row]))


def scaling() -> None:
    sizes = {"Base": (1000, 200, 10), "Items": (10_000, 200, 10), "History": (1000, 2000, 10)}
    sizes["Horizon"] = (1000, 200, 100)
    models = [trained("default", generated_task(*size)) for size in sizes.values()]
    # The sizes take turns, so that a drift in the machine's speed falls on all alike.
    rounds = [[seconds(predict, repeats=1) for _, predict in models] for _ in range(ROUNDS)]
    times = np.column_stack([[training for training, _ in models], np.median(rounds, axis=0)])
    rows = [
        [name, " x ".join(map(str, size))]
        + [f"{took:.2f} s ({took / base:.1f}x)" for took, base in zip(each, times[0], strict=True)]
        for (name, size), each in zip(sizes.items(), times, strict=True)
    ]
    publish(
        PAGE,
        "scaling",
        table(["Ten times the", "Items x history x horizon", "Training", "Prediction"], rows),
    )

    script = "import sys; from benchmarks.speed import stream; stream(int(sys.argv[1]))"
    rows = [[f"{count:,}", measured("-c", script, count)[2].strip()] for count in (5_000, 50_000)]
    publish(PAGE, "memory", table(["Items streamed through `predict`", "Peak memory"], rows))


def stream(count: int) -> None:
    entries = generated_task(100, 200, 10).inputs
    predictor = build_model("default", 10, epochs=1).train(entries)
    for _ in predictor.predict({**entries[k % 100], "item_id": k} for k in range(count)):
        pass
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    print(f"{int(status['VmHWM'].split()[0]) * 1024 / 1e9:.2f} GB")


PARTS = {
    "m5": m5_size,
    "networks": against_networks,
    "croston": against_statsforecast,
    "scaling": scaling,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all"
    )
    for part in parser.parse_args().parts or PARTS:
        PARTS[part]()
