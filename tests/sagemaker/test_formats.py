"""Content types, and the ``Accept`` header."""

import io
import json

import pandas as pd
import pytest

from gluonts_renewal import CrostonPredictor
from gluonts_renewal.sagemaker import answers
from tests.sagemaker.builders import client_of, json_lines

JSON, LINES, CSV = "application/json", "application/jsonlines", "text/csv"
ITEMS = [
    {"item_id": "007", "start": "2024-01", "target": [0, 6, 0, 6]},
    {"item_id": "Öl", "start": "2024-01", "target": [2, 2, 2, 2]},
]
TABLE = "item,date,qty\n" + "".join(
    f"{item['item_id']},2024-0{month}-01,{quantity}\n"
    for item in ITEMS
    for month, quantity in enumerate(item["target"], start=1)
)
BODIES = {JSON: json.dumps({"instances": ITEMS}), LINES: json_lines(ITEMS), CSV: TABLE}
BODIES |= dict.fromkeys(["application/jsonl", "application/x-ndjson"], BODIES[LINES])


def post(body, content_type, accept=None, **settings):
    client = client_of(CrostonPredictor(2, freq="M"), **settings)
    headers = {"Accept": accept} if accept else {}
    return client.post("/invocations", data=body, content_type=content_type, headers=headers)


def means(response):
    if response.mimetype == CSV:
        table = pd.read_csv(io.StringIO(response.text), dtype={"item_id": str})
        assert table.item_id.tolist() == ["007", "007", "Öl", "Öl"]
        assert table.timestamp.tolist() == ["2024-05-01", "2024-06-01"] * 2
        return table["mean"].to_numpy().reshape(2, 2).tolist()
    if response.mimetype == JSON:
        return [each["mean"] for each in response.json["predictions"]]
    return [json.loads(line)["mean"] for line in response.text.split("\n")]


@pytest.mark.parametrize("content_type", BODIES)
def test_each_type_of_request_can_have_each_type_of_answer(content_type, monkeypatch):
    monkeypatch.setattr(answers, "_ROWS_AT_ONCE", 2)
    for accept in (None, "*/*", *BODIES):
        response = post(BODIES[content_type], f"{content_type}; charset=utf-8", accept)
        assert response.mimetype == (accept if accept in BODIES else content_type)
        assert means(response) == [[3, 3], [2, 2]]


@pytest.mark.parametrize(
    ("accept", "chosen"),
    [
        ("text/*", CSV),
        ("text/csv; charset=utf-8", CSV),
        ("text/csv;q=0.5, application/jsonl", "application/jsonl"),
        ("text/html, */*;q=0.2", JSON),
    ],
)
def test_the_accept_header_may_list_preferences(accept, chosen):
    assert post(BODIES[JSON], JSON, accept).mimetype == chosen


def test_predictions_for_a_table_name_their_items():
    predictions = post(TABLE.encode("cp1252"), "text/csv; charset=cp1252", JSON).json["predictions"]
    assert [each["item_id"] for each in predictions] == ["007", "Öl"]


@pytest.mark.parametrize("default", [None, "application/octet-stream", "text/plain"])
def test_json_under_a_clients_default_type_is_answered(default):
    assert means(post(BODIES[JSON], default)) == [[3, 3], [2, 2]]


def test_a_transform_answers_line_by_line_unless_its_file_is_a_whole_request():
    lines = post(BODIES[LINES], JSON, JSON, sagemaker_batch=True)
    assert [json.loads(line)["mean"] for line in lines.text.split("\n")] == [[3, 3], [2, 2]]
    rows = post(BODIES[LINES], LINES, CSV, sagemaker_batch=True)
    assert rows.text.startswith("007,2024-05-01,3,3,3,3\n")
    assert means(post(BODIES[JSON], JSON, sagemaker_batch=True)) == [[3, 3], [2, 2]]


def test_a_transform_refuses_a_part_of_a_table_that_was_split_by_lines():
    assert means(post(TABLE, CSV, sagemaker_batch=True)) == [[3, 3], [2, 2]]
    refusal = post(TABLE.split("\n", 3)[3], CSV, sagemaker_batch=True)
    assert (refusal.status_code, "SplitType" in refusal.json["error"]) == (400, True)


def test_a_small_log_that_spans_a_huge_grid_is_refused():
    rows = "".join(f"part {n},{1950 + n % 250}-0{1 + n % 9}-01,1\n" for n in range(9000))
    refusal = post("item,date,qty\n" + rows, CSV)
    assert (refusal.status_code, "past the limit" in refusal.json["error"]) == (400, True)


@pytest.mark.parametrize(
    ("body", "content_type", "accept", "status", "cause"),
    [
        (b"\x93NUMPY", "application/x-npy", None, 415, "none of application/json"),
        (BODIES[JSON], JSON, "application/x-npy", 406, "must allow one of"),
        (TABLE.encode("cp1252"), CSV, None, 400, "charset=cp1252"),
        (TABLE + "007,soon,1\n", CSV, None, 400, "Row 10"),
        ("", CSV, None, 400, "empty"),
        ("0,3,0,1", CSV, None, 400, ""),
        (
            '{"instances": [], "configuration": {"output_types": ["samples"]}}',
            JSON,
            CSV,
            406,
            "JSON",
        ),
    ],
)
def test_what_cannot_be_read_or_written_is_refused(body, content_type, accept, status, cause):
    response = post(body, content_type, accept)
    assert (response.status_code, cause in response.json["error"]) == (status, True)
