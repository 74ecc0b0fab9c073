"""The server's settings, and the limits that follow from them and from SageMaker's own."""

from gluonts.pydantic import Field, ValidationError
from gluonts.shell.serve import MB, Settings

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.model.threads import usable_cores

MAX_WAITING_REQUESTS = 32
# CreateTransformJob's limit on MaxConcurrentTransforms x MaxPayloadInMB.
_MAX_BATCH_MB = 100
# What a slow core draws well inside the 600 s that a batch transform gives a request.
_DRAWS_PER_BATCH_REQUEST = 200_000_000
_SHORT_INSTANCE_BYTES = 100


class ServerSettings(Settings):
    """The settings of ``gluonts.shell``, read from environment variables of the same names."""

    model_server_workers: int | None = Field(None, ge=0)
    # An endpoint has 60 s. The rest is for the last block of items and for sending the answer.
    sagemaker_server_timeout: int = Field(50, ge=1)
    # Items are forecast together, so one record per request would waste most of the time.
    sagemaker_batch_strategy: str = "MULTI_RECORD"
    #: SageMaker passes 0 for "no limit".
    sagemaker_max_payload_in_mb: int = Field(6, ge=0)
    #: 0 where the transform job leaves it to ``/execution-parameters``.
    sagemaker_max_concurrent_transforms: int = Field(0, ge=0)
    inference_config: str = "{}"

    @classmethod
    def from_environment(cls) -> "ServerSettings":
        try:
            return cls()
        except ValidationError as error:
            fault = error.errors()[0]
            name = str(fault["loc"][0]).upper()
            raise RenewalError(f"Bad environment variable {name}: {fault['msg']}.") from None
        except ValueError as error:
            raise RenewalError(f"Bad environment variable: {error}, which must be JSON.") from None

    @property
    def workers(self) -> int:
        """How many requests are forecast at once."""
        return self.model_server_workers or usable_cores()

    @property
    def max_requests(self) -> int:
        """How many may be open at once. A transform job fails if one of its own is turned away."""
        promised = min(self.sagemaker_max_concurrent_transforms, _MAX_BATCH_MB)
        return max(self.workers, promised) + MAX_WAITING_REQUESTS

    @property
    def max_body_bytes(self) -> int | None:
        return self.sagemaker_max_payload_in_mb * MB or None

    @property
    def max_answer_bytes(self) -> int | None:
        """An endpoint's answers have the limit of its requests. A transform's have none."""
        return None if self.sagemaker_batch else self.max_body_bytes

    @property
    def max_seconds(self) -> int | None:
        """A transform job sets its own time limit, and hangs up when it has passed."""
        return None if self.sagemaker_batch else self.sagemaker_server_timeout

    def execution_parameters(self, draws_per_instance: int) -> dict[str, int | str]:
        """What to ask of a transform job. Where the job has set a value, the job's wins."""
        payload = self.sagemaker_max_payload_in_mb
        concurrent = self.sagemaker_max_concurrent_transforms
        if "sagemaker_max_payload_in_mb" not in self.__fields_set__:
            in_time = _DRAWS_PER_BATCH_REQUEST // draws_per_instance * _SHORT_INSTANCE_BYTES // MB
            payload = max(min(payload, in_time, _MAX_BATCH_MB // (concurrent or 1)), 1)
        room = max(_MAX_BATCH_MB // (payload or 1), 1)
        return {
            "MaxConcurrentTransforms": min(concurrent or self.workers, room),
            "BatchStrategy": self.sagemaker_batch_strategy,
            "MaxPayloadInMB": payload,
        }
