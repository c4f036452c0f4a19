"""Writing frames as an ASC, BLF or candump log."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import can

from bidcm.can.identifiers import DEFAULT_IDS, Frame, Identifiers
from bidcm.results.folder import check_folder
from bidcm_fmu.errors import BadInput
from bidcm_fmu.files import replacing

WRITERS = {".asc": can.ASCWriter, ".blf": can.BLFWriter, ".log": can.CanutilsLogWriter}


class Logged(NamedTuple):
    time: float
    """Seconds from the start of the run."""
    frame: Frame
    payload: bytes


def check_log_name(name: str | os.PathLike[str]) -> None:
    if Path(name).suffix.lower() not in WRITERS:
        raise BadInput(f"{name}: a CAN log's name must end in .asc, .blf or .log (candump)")


@contextmanager
def open_log(path: Path, ids: Identifiers = DEFAULT_IDS) -> Iterator[Callable[[Logged], None]]:
    """Gives a function that appends a frame. The file takes its name when the block ends well."""
    check_log_name(path)
    check_folder(path.parent)
    if path.is_dir():
        raise BadInput(f"cannot write {path}: a folder has that name")
    with replacing(path) as scratch, WRITERS[path.suffix.lower()](scratch) as writer:

        def append(logged: Logged) -> None:
            _keep_time_zero(writer, logged.time)
            writer.on_message_received(ids.message(logged.frame, logged.payload, logged.time))

        yield append


def write_log(path: Path, frames: Iterable[Logged], ids: Identifiers = DEFAULT_IDS) -> None:
    with open_log(path, ids) as append:
        for logged in frames:
            append(logged)


def log_bytes(name: str, frames: Iterable[Logged], ids: Identifiers = DEFAULT_IDS) -> bytes:
    """What a log of that name would hold."""
    check_log_name(name)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "traffic").with_suffix(Path(name).suffix)
        write_log(path, frames, ids)
        return path.read_bytes()


def _keep_time_zero(writer: object, time: float) -> None:
    """Left alone, these two writers count time from their first frame."""
    if isinstance(writer, can.BLFWriter) and writer.start_timestamp is None:
        writer.start_timestamp = 0.0
    elif isinstance(writer, can.ASCWriter) and not writer.header_written and time > 0:
        writer.log_event("Start of measurement", 0.0)
