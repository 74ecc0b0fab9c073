"""Kill a worker, or the driver, at random points of a run on shards, and compare the results.

    python -m benchmarks.kills              twenty of each; rewrites the table in docs/dask.md
    python -m benchmarks.kills --kills 2    a trial, which only prints

A run that lost a worker must finish by itself. A killed driver must leave only whole files, and
is then run again. Either way, the output must be that of an unbroken run, byte for byte.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from itertools import count, cycle
from pathlib import Path

import psutil

from benchmarks.results import publish, table
from gluonts_renewal.data.synthetic import spare_parts
from gluonts_renewal.distributed.cluster import open_cluster

KILLS = 20
COMMAND = [sys.executable, "-c", "from gluonts_renewal.cli.app import main; main()"]
# Between them these regroup, sum groups and share a budget.
JOBS = {
    "forecast": ["--horizon", 3, "--total"],
    "stock": ["--lead-time", 1, "--on-hand", 0, "--unit-cost", 1, "--budget", 100],
}
_LONGEST_SECONDS = 300


class Job:
    """A command on generated shards, with the output of its unbroken run."""

    def __init__(self, folder, name, model):
        self._folder, self._numbers = Path(folder, name), count()
        shards, sales = self._folder / "shards", spare_parts(60, 24)
        shards.mkdir(parents=True)
        for month, rows in sales.groupby(sales.timestamp.dt.month % 4):
            rows.to_parquet(shards / f"{month}.parquet", index=False)
        self._arguments = [name, shards, "--model", model, "--paths", 100, *JOBS[name]]
        unbroken = self.new_output()
        finish(self.start(unbroken))
        self.expected, self.files = contents(unbroken), files_below(unbroken)

    def new_output(self):
        return self._folder / f"output-{next(self._numbers)}"

    def start(self, output, *flags):
        arguments = map(str, [*self._arguments, "--output", output, *flags])
        return subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True)

    def start_and_kill(self, victim, flags, rng):
        """Kill the process ``victim(driver)`` once a random number of files is written."""
        output, files = self.new_output(), rng.randrange(1, self.files - 1)
        driver = self.start(output, *flags)
        while files_below(output) < files and driver.poll() is None:
            time.sleep(0.005)
        time.sleep(rng.uniform(0, 0.01))
        if driver.poll() is None:
            psutil.Process(victim(driver)).kill()
        return driver, output, "_SUCCESS" not in contents(output)


def kill_a_worker(job, client, rng):
    """Whether the kill came before the end, and whether the result is right."""
    client.wait_for_workers(2, timeout=_LONGEST_SECONDS)
    worker = rng.choice(sorted(client.run(os.getpid).values()))
    flags = ["--scheduler", client.scheduler.address]
    driver, output, in_time = job.start_and_kill(lambda _: worker, flags, rng)
    finish(driver)
    return in_time, contents(output) == job.expected


def kill_the_driver(job, client, rng):
    """As `kill_a_worker`. On a cluster, its tasks run on. Without one, it dies as it writes."""
    flags = rng.choice([["--scheduler", client.scheduler.address], []])
    driver, output, in_time = job.start_and_kill(lambda driver: driver.pid, flags, rng)
    driver.communicate()
    left = contents(output)
    is_sound = left.items() <= job.expected.items() if in_time else left == job.expected
    finish(job.start(output, *flags))
    return in_time, is_sound and contents(output) == job.expected


def trials(kill, jobs, client, kills, rng):
    """Whether each result was right, for ``kills`` runs that were killed before their end."""
    results = []
    for job in cycle(jobs):
        in_time, is_right = kill(job, client, rng)
        if in_time or not is_right:
            results.append(is_right)
        if len(results) == kills:
            return results


def finish(driver):
    _, said = driver.communicate(timeout=_LONGEST_SECONDS)
    if driver.returncode:
        raise RuntimeError(said)


def contents(output):
    """What a reader of the folder sees."""
    visible = [*output.glob("_SUCCESS"), *output.glob("part-*")]
    return {file.name: file.read_bytes() for file in visible}


def files_below(folder):
    return sum(len(names) for _, _, names in os.walk(folder))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=KILLS)
    parser.add_argument("--model", default="Resampled")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = random.Random(arguments.seed)
    with tempfile.TemporaryDirectory() as folder, open_cluster(workers=2) as cluster:
        jobs = [Job(folder, name, arguments.model) for name in JOBS]
        results = {
            victim: trials(kill, jobs, cluster.client, arguments.kills, rng)
            for victim, kill in {"A worker": kill_a_worker, "The driver": kill_the_driver}.items()
        }
    rows = [[victim, len(own), sum(own)] for victim, own in results.items()]
    text = table(["Killed", "Runs", "Equal to an unbroken run"], rows)
    if arguments.kills == KILLS:
        publish("dask.md", "kills", text)
    else:
        print(text)
    sys.exit(not all(map(all, results.values())))


if __name__ == "__main__":
    main()
