import json
import re
import subprocess
import sys
import time
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SCRIPT = """from importlib.metadata import entry_points
next(iter(entry_points(group="console_scripts", name="gluonts-renewal"))).load()()"""


def lay_out_job(sales, hyperparameters, channels=("train",)):
    for folder in ["config", *(f"data/{name}" for name in channels)]:
        Path("ml/input", folder).mkdir(parents=True)
    for name in channels:
        sales.to_csv(f"ml/input/data/{name}/sales.csv", index=False)
    Path("ml/input/config/hyperparameters.json").write_text(json.dumps(hyperparameters))


def test_a_training_job(renewal, sales):
    pytest.importorskip("flask", reason="needs the sagemaker extra")
    settings = {"preset": "Static G-Po", "prediction_length": "2", "epochs": "1", "freq": "M"}
    settings |= {"date_column": "timestamp", "test_quantiles": "[0.5, 0.9]", "num_workers": "0"}
    lay_out_job(sales, settings, ("train", "validation", "test"))
    renewal("train --data-path ml")
    assert 0 < json.loads(Path("ml/model/agg_metrics.json").read_text())["tail"] < 1
    assert pd.read_csv("ml/model/item_metrics.csv")["item_id"].tolist() == ["bolt", "pump", "seal"]
    renewal("forecast sales.csv --load ml/model --paths 2000 --output forecast.csv")
    np.testing.assert_allclose(pd.read_csv("forecast.csv")["mean"][::2], [4, 3, 1], rtol=0.1)


def test_a_job_that_fails_says_why(renewal, sales):
    pytest.importorskip("flask", reason="needs the sagemaker extra")
    lay_out_job(sales, {"prediction_length": "2", "epoks": "1"})
    renewal("train --data-path ml", status=1)
    assert "epoks" in Path("ml/output/failure").read_text(encoding="utf-8")[:1024]


@pytest.fixture
def call(renewal):
    """Send a request to a server of Croston's method."""
    pytest.importorskip("waitress", reason="needs the sagemaker extra")
    renewal("forecast sales.csv --horizon 2 --model Croston --save model")
    flags = ["serve", "--data-path", ".", "--load", "model", "--host", "127.0.0.1", "--port", "0"]
    log, deadline = Path("server.log"), time.monotonic() + 300
    with log.open("w") as stderr:
        server = subprocess.Popen([sys.executable, "-c", SCRIPT, *flags], stderr=stderr)

    def call(route, body=None, content_type="application/json"):
        connection = HTTPConnection("127.0.0.1", int(port[1]), timeout=120)
        connection.request("POST" if body else "GET", route, body, {"Content-Type": content_type})
        response = connection.getresponse()
        answer = response.status, json.loads(response.read() or "null")
        connection.close()
        return answer

    try:
        while not (port := re.search(r"http://127\.0\.0\.1:(\d+)", log.read_text())):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield call
    finally:
        server.kill()
        server.wait()


def test_the_routes(call):
    assert call("/ping") == (200, None)
    limits = {"MaxConcurrentTransforms", "BatchStrategy", "MaxPayloadInMB"}
    assert limits <= set(call("/execution-parameters")[1])
    instance = {"item_id": "pump", "start": "2024-01", "target": [0, 6, 0, 6, None]}
    asked = {
        "num_samples": 5,
        "output_types": ["mean", "quantiles", "samples"],
        "quantiles": ["0.9"],
    }
    answer = {"mean": [3, 3], "quantiles": {"0.9": [3, 3]}, "samples": [[3, 3]]}
    request = json.dumps({"instances": [instance], "configuration": asked})
    assert call("/invocations", request) == (200, {"predictions": [answer]})
    status, line = call("/invocations", json.dumps(instance), "application/jsonlines")
    assert (status, line["mean"], set(line["quantiles"])) == (200, [3, 3], {"0.1", "0.5", "0.9"})
    status, refusal = call("/invocations", "{")
    assert status == 400 and refusal["error"]


@pytest.fixture
def shards(renewal, sales):
    Path("shards").mkdir()
    for year, rows in sales.groupby(sales["timestamp"].dt.year):
        rows.to_parquet(f"shards/{year}.parquet", index=False)
    return "shards"


def test_a_folder_of_shards_on_workers_of_its_own(renewal, shards):
    pytest.importorskip("distributed", reason="needs the dask extra")
    renewal(f"forecast {shards} --horizon 1 --model Croston --output forecast --workers 1")
    assert Path("forecast/_SUCCESS").exists()
    forecast = pd.read_parquet("forecast").sort_values("item_id")
    np.testing.assert_allclose(forecast["mean"], [4, 3, 1])


def test_a_folder_of_shards_on_a_running_cluster(renewal, shards):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    settings = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **settings
    ) as cluster:
        line = f"backtest {shards} --horizon 6 --model Zeros --output scores.csv"
        renewal(line, "--scheduler", cluster.scheduler_address)
    assert pd.read_csv("scores.csv")["rmse"].item() == pytest.approx(np.sqrt(37 / 3), rel=1e-3)
