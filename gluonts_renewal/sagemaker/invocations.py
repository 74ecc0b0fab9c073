"""A request's body, in JSON, JSON Lines or CSV, as the entries to forecast."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from flask import Request
from gluonts.dataset import DataEntry
from gluonts.model.predictor import Predictor
from gluonts.shell.serve.app import ForecastConfig
from werkzeug.exceptions import UnsupportedMediaType

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.sagemaker.admission import Deadline
from gluonts_renewal.sagemaker.configuration import parse_configuration, refuse_misspelling
from gluonts_renewal.sagemaker.csv_requests import read_csv
from gluonts_renewal.sagemaker.entries import EntryParser
from gluonts_renewal.sagemaker.settings import ServerSettings
from gluonts_renewal.tables.catalogue import Catalogue

JSON, JSON_LINES, CSV = "application/json", "application/jsonlines", "text/csv"
#: The kind of body that each content type stands for.
KINDS = {
    JSON: JSON,
    JSON_LINES: JSON_LINES,
    "application/jsonl": JSON_LINES,
    "application/x-ndjson": JSON_LINES,
    "application/x-jsonlines": JSON_LINES,
    CSV: CSV,
}


@dataclass(frozen=True)
class Invocation:
    kind: str
    configuration: ForecastConfig
    entries: list[DataEntry]
    #: For each entry, the fields that its prediction repeats.
    forwarded: list[dict[str, Any]]
    #: The table that the entries came from, if they did.
    table: Catalogue | None = None


class InvocationReader:
    def __init__(self, predictor: Predictor, settings: ServerSettings) -> None:
        self._predictor, self._settings = predictor, settings
        self._options = _parse_json(settings.inference_config, "INFERENCE_CONFIG")

    def default_configuration(self) -> ForecastConfig:
        """The configuration of bodies that have no room for one."""
        return parse_configuration(self._options, self._predictor)

    def read(self, request: Request, deadline: Deadline) -> Invocation:
        body, kind = request.get_data(cache=False), KINDS.get(request.mimetype)
        if kind == CSV:
            return self._from_csv(body, request.mimetype_params.get("charset", "utf-8"))
        # Clients often leave their library's default type in place, so any other is tried as JSON.
        if kind is None and body and not body.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
            raise UnsupportedMediaType(
                f"The body is not valid JSON, and its content type is none of {', '.join(KINDS)}."
            )
        # A transform job's files hold JSON Lines, whatever it calls them, or else whole requests.
        if kind == JSON_LINES or (self._settings.sagemaker_batch and not _is_request(body)):
            lines = enumerate(body.splitlines(), start=1)
            instances = (_parse_json(line, f"Line {n}") for n, line in lines if line.strip())
            return self._from_json(JSON_LINES, instances, self._options, deadline)
        match _parse_json(body, "The body"):
            case {"instances": list(listed), **rest}:
                for name in rest:
                    refuse_misspelling("field", str(name), ["configuration"])
                default = self._options if self._settings.sagemaker_batch else {}
                return self._from_json(JSON, listed, rest.get("configuration", default), deadline)
        raise RenewalError('The body must be a JSON object with a list named "instances".')

    def _from_json(
        self, kind: str, instances: Iterable[Any], options: Any, deadline: Deadline
    ) -> Invocation:
        configuration = parse_configuration(options, self._predictor)
        parser = EntryParser(configuration.freq, getattr(self._predictor, "columns", {}))
        names, entries, forwarded = self._settings.gluonts_forward_fields, [], []
        for number, instance in enumerate(deadline.watching(instances), start=1):
            try:
                entries.append(parser.parse(instance))
            except RenewalError as error:
                raise RenewalError(f"Instance {number}: {error.message}") from error
            forwarded.append({name: instance.get(name) for name in names})
        return Invocation(kind, configuration, entries, forwarded)

    def _from_csv(self, body: bytes, charset: str) -> Invocation:
        configuration = self.default_configuration()
        table = read_csv(body, charset, self._predictor, configuration, self._settings)
        # The client did not choose the items' order, so each prediction names its item.
        forwarded = [{"item_id": entry["item_id"]} for entry in table]
        return Invocation(CSV, configuration, table.entries, forwarded, table)


def _parse_json(text: bytes | str, what: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise RenewalError(f"{what} is not valid JSON: {error}.") from error


def _is_request(body: bytes) -> bool:
    with suppress(ValueError, TypeError, RecursionError):
        return "instances" in json.loads(body)
    return False
