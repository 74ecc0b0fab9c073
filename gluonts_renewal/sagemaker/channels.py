"""A training job's input channels. They are only ever read, since they may be read-only."""

import logging
import tarfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gluonts.dataset import DataEntry
from gluonts.dataset.arrow import File as ArrowFile
from gluonts.shell.sagemaker import TrainPaths
from gluonts.util import safe_extractall

from gluonts_renewal.distributed.cluster import Cluster
from gluonts_renewal.distributed.shard_files import Shard, find_shards, naming
from gluonts_renewal.distributed.shards import ShardedCatalogue
from gluonts_renewal.errors import RenewalError, unknown_name
from gluonts_renewal.files import read_json_object
from gluonts_renewal.model.storage import MANIFEST, load_predictor
from gluonts_renewal.sagemaker.entries import to_entry
from gluonts_renewal.tables.cells import Table
from gluonts_renewal.tables.formats.sources import open_table
from gluonts_renewal.tables.keywords import as_keywords
from gluonts_renewal.tables.options import ReadOptions

logger = logging.getLogger(__name__)

_CHANNELS = ("train", "training", "validation", "test", "metadata", "model")


def find_channels(paths: TrainPaths) -> dict[str, Path]:
    if paths.inputdataconfig.exists():
        declared = read_json_object(paths.inputdataconfig)
    else:
        declared = {path.name: {} for path in paths.data.iterdir() if path.name[0] != "."}
    for name, channel in declared.items():
        if name not in _CHANNELS:
            raise unknown_name("channel", name, _CHANNELS)
        if channel.get("TrainingInputMode") == "Pipe":
            raise RenewalError(f"The {name} channel is in Pipe mode. Use File or FastFile.")
    folders = {name: paths.data / name for name in declared}
    # "training" is the SDK's name for a channel that is given none.
    if "training" in folders:
        if "train" in folders:
            raise RenewalError("The channels train and training mean the same. Give only one.")
        folders["train"] = folders.pop("training")
    if "train" not in folders:
        raise RenewalError(f"There is no train channel. Put the data in {paths.data / 'train'}.")
    return folders


def with_metadata(hyperparameters: dict[str, Any], channel: Path) -> dict[str, Any]:
    """As in the stock shell, a GluonTS data set has the last word on its own frequency."""
    metadata = read_json_object(channel / "metadata.json")
    merged = {"prediction_length": metadata.get("prediction_length")} | hyperparameters
    return merged | ({"freq": metadata["freq"]} if metadata.get("freq") else {})


def read_model_channel(channel: Path, scratch: Path) -> Any:
    """An earlier job's model.tar.gz, or the files of a saved model."""
    if (channel / MANIFEST).exists():
        return load_predictor(channel)
    unpacked = scratch / "model.tar.gz"
    try:
        with tarfile.open(channel / "model.tar.gz") as archive:
            safe_extractall(archive, unpacked)
    except FileNotFoundError:
        raise RenewalError("The model channel must hold model.tar.gz or a saved model.") from None
    except (tarfile.TarError, EOFError, zlib.error, PermissionError) as error:
        raise RenewalError(f"The model channel's model.tar.gz is damaged: {error}") from error
    return load_predictor(unpacked)


class EntryChannel:
    """GluonTS entries, taken as they are: ids may repeat, as in a test set of several windows."""

    def __init__(self, folder: Path, options: ReadOptions) -> None:
        if options.freq is None:
            raise RenewalError(
                "GluonTS entries do not state their frequency. Set the hyperparameter freq, "
                'such as "M", or add the metadata channel.'
            )
        self._folder, self.options = folder, options
        self.columns: dict[str, Any] = {}

    def __iter__(self) -> Iterator[DataEntry]:
        for file in find_shards(self._folder):
            place = f"{self._folder.name}/{file.name}"
            with naming(place):
                records = _open(file, self.options)
                if isinstance(records, Table):
                    raise RenewalError("a table stands among GluonTS entries. Use one kind only.")
            for number, record in enumerate(records, start=1):
                with naming(f"{place}, entry {number}"):
                    entry = to_entry(record, str(self.options.freq))
                yield entry

    def for_training(self) -> "EntryChannel":
        return self


class TableChannel:
    """One table, or several files of one, read as the command line would."""

    def __init__(self, folder: Path, options: ReadOptions, scratch: Path) -> None:
        self._shards = ShardedCatalogue(folder, options, scratch / folder.name, Cluster())
        self.options = self._shards.parts.options
        self.columns = self._shards.parts.holding([]).columns
        logger.info("The %s channel: %s", folder.name, self._shards.summary)
        self._log_notices()

    def __iter__(self) -> Iterator[DataEntry]:
        numbers = range(len(self._shards.parts))
        for catalogue in self._shards.map("Reading", lambda _, part: part, numbers):
            yield from catalogue

    def for_training(self) -> list[DataEntry]:
        sample = self._shards.sample
        self._log_notices()
        return sample.entries

    def _log_notices(self) -> None:
        for notice in self._shards.notices.untold():
            logger.warning(as_keywords(notice))


def open_channel(folder: Path, options: ReadOptions, scratch: Path) -> EntryChannel | TableChannel:
    first = find_shards(folder)[0]
    with naming(f"the {folder.name} channel"):
        with naming(first.name):
            is_table = isinstance(_open(first, options), Table)
        return TableChannel(folder, options, scratch) if is_table else EntryChannel(folder, options)


def _open(file: Shard, options: ReadOptions) -> Any:
    if file.path.suffix in (".arrow", ".feather"):
        return ArrowFile.infer(file.path)
    contents = open_table(file.path, options, [])
    if file.path.suffix == ".parquet" and not isinstance(contents, Table):
        # GluonTS writes arrays of two dimensions flat, and its reader restores them.
        return ArrowFile.infer(file.path)
    return contents
