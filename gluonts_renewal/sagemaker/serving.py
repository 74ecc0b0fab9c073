"""The inference server: the routes of ``gluonts.shell``, with limits and clean errors."""

import json
import logging
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import BoundedSemaphore

import waitress
from flask import Flask, Response, jsonify, request
from gluonts.model.predictor import Predictor
from gluonts.pydantic import ValidationError
from gluonts.shell.serve import MB, Settings
from gluonts.shell.serve.app import get_base_app
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge, TooManyRequests

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.model.storage import load_predictor
from gluonts_renewal.sagemaker.invocations import (
    answer,
    parse_configuration,
    parse_json,
    parse_json_lines,
    parse_json_request,
)
from gluonts_renewal.sagemaker.warm_up import warm_up

logger = logging.getLogger(__name__)

JSON_LINES = "application/jsonlines"
MAX_WAITING_REQUESTS = 32
_SPARE_THREADS = 4


class ServerSettings(Settings):
    """The shell's settings, which come from environment variables of the same names."""

    # Items are forecast together, so one record a request would waste most of the time.
    sagemaker_batch_strategy: str = "MULTI_RECORD"
    inference_config: str = "{}"

    @property
    def concurrency(self) -> int:
        return max(1, self.model_server_workers or os.cpu_count() or 1)

    @property
    def payload_mb(self) -> int:
        # SageMaker passes 0 for "no limit"; 100 is the most that it otherwise allows.
        return self.sagemaker_max_payload_in_mb or 100


def serve(model_dir: Path, host: str, port: int) -> None:
    """Answer requests with the model saved in ``model_dir``, until SIGTERM or Ctrl-C."""
    # A container's first process ignores every signal that it has no handler for.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    settings = _read_settings()
    predictor = load_predictor(model_dir)
    if hasattr(predictor, "num_threads"):
        predictor.num_threads = 1
    app = make_app(predictor, settings)
    warm_up(predictor)
    try:
        server = waitress.create_server(
            app,
            host=host,
            port=port,
            threads=settings.concurrency + MAX_WAITING_REQUESTS + _SPARE_THREADS,
            connection_limit=500,
            # A body somewhat over the limit is read, so that its sender sees the app's answer.
            max_request_body_size=4 * settings.payload_mb * MB,
        )
    except (OSError, ValueError) as error:
        raise RenewalError(
            f"Cannot listen on {host}, port {port} ({error}). Choose another --host or --port."
        ) from error
    server.print_listen("Serving on http://{}:{}")
    server.run()


def make_app(predictor: Predictor, settings: ServerSettings) -> Flask:
    app = get_base_app(
        {
            "MaxConcurrentTransforms": settings.concurrency,
            "BatchStrategy": settings.sagemaker_batch_strategy,
            "MaxPayloadInMB": settings.payload_mb,
        }
    )
    app.config["MAX_CONTENT_LENGTH"] = settings.payload_mb * MB
    app.register_error_handler(Exception, _error_response)
    turns = _Turns(settings.concurrency, MAX_WAITING_REQUESTS)
    forward = settings.gluonts_forward_fields
    line_options = parse_json(settings.inference_config, "INFERENCE_CONFIG")
    if settings.sagemaker_batch:
        # Every request of the job would fail alike, so the server fails as it starts.
        parse_configuration(line_options, predictor)

    @app.post("/invocations")
    def invocations() -> Response:
        with turns.take():
            body = request.get_data()
            if settings.sagemaker_batch or request.mimetype == JSON_LINES:
                configuration = parse_configuration(line_options, predictor)
                predictions = answer(predictor, parse_json_lines(body), configuration, forward)
                return Response("\n".join(_encode(predictions)), mimetype=JSON_LINES)
            predictions = answer(predictor, *parse_json_request(body, predictor), forward)
            listed = ", ".join(_encode(predictions))
            return Response(f'{{"predictions": [{listed}]}}', mimetype="application/json")

    return app


class _Turns:
    """Lets some requests run and some wait. The rest are refused, to keep threads for /ping."""

    def __init__(self, running: int, waiting: int) -> None:
        self._running = BoundedSemaphore(running)
        self._admitted = BoundedSemaphore(running + waiting)

    @contextmanager
    def take(self) -> Iterator[None]:
        if not self._admitted.acquire(blocking=False):
            raise TooManyRequests("Too many requests are waiting. Try again shortly.")
        try:
            with self._running:
                yield
        finally:
            self._admitted.release()


def _encode(predictions: list[dict]) -> list[str]:
    # One long call to json.dumps would hold the interpreter's lock, and so delay /ping.
    return [json.dumps(prediction) for prediction in predictions]


def _read_settings() -> ServerSettings:
    try:
        return ServerSettings()
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0]).upper()
        raise RenewalError(f"Bad environment variable {name}: {fault['msg']}.") from None
    except ValueError as error:
        raise RenewalError(f"Bad environment variable: {error}, which must be JSON.") from None


def _error_response(error: Exception) -> tuple[Response, int]:
    if isinstance(error, RenewalError):
        return jsonify(error=str(error)), 400
    if isinstance(error, RequestEntityTooLarge):
        limit = f"{request.max_content_length:,} bytes"
        return jsonify(error=f"The body is over {limit}. Send fewer instances at a time."), 413
    if isinstance(error, HTTPException):
        return jsonify(error=error.description), error.code or 500
    logger.error("A request failed.", exc_info=error)
    return jsonify(error="The forecast failed. The server's log has the details."), 500
