"""Finished cases on disk, so that a sweep that is killed resumes where it stopped."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bidcm.sweeps.job import Report

FORMAT_VERSION = 1


class Journal:
    """A line of JSON for each report. The file is named after the sweep, so no other can mistake it."""

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self.path = folder / f"unfinished-v{FORMAT_VERSION}-{fingerprint}.jsonl"

    def reports(self) -> Iterator[Report]:
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            for line in file:
                with suppress(ValueError):  # cut short by the kill: those cases run again
                    yield json.loads(line)

    def add(self, report: Report) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("ab") as file:
            file.write(b"\n" + json.dumps(report).encode())  # never on the end of a line that was cut short

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
