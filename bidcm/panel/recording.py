"""What the panel has sent and heard."""

import csv
import io
import math
from array import array
from collections import deque
from collections.abc import Mapping, Sequence

from bidcm.can.identifiers import Frame, Identifiers
from bidcm.can.log_writer import Logged, log_bytes
from bidcm.can.payloads import CYCLE

MOST_SECONDS = 2 * 3600
_MOST_ROWS = round(MOST_SECONDS / CYCLE)


class Recording:
    """A row for each cycle, and every frame. Past MOST_SECONDS the oldest are dropped."""

    def __init__(self, columns: Sequence[str], ids: Identifiers) -> None:
        self._columns = ("time", *columns)
        self._ids = ids
        self._rows: deque[array[float]] = deque(maxlen=_MOST_ROWS)
        self._frames: deque[Logged] = deque(maxlen=len(Frame) * _MOST_ROWS)

    @property
    def seconds(self) -> float:
        return len(self._rows) * CYCLE

    def add_row(self, row: Mapping[str, float]) -> None:
        self._rows.append(array("d", [row.get(name, math.nan) for name in self._columns]))

    def add_frame(self, logged: Logged) -> None:
        self._frames.append(logged)

    def clear(self) -> None:
        self._rows.clear()
        self._frames.clear()

    def file(self, name: str) -> bytes:
        """A CSV table or a CAN log, by the suffix of `name`. Its time starts at zero."""
        if name.lower().endswith(".csv"):
            return self._table()
        frames = self._frames.copy()  # the panel goes on adding
        start = frames[0].time if frames else 0.0
        return log_bytes(name, (logged._replace(time=logged.time - start) for logged in frames), self._ids)

    def _table(self) -> bytes:
        rows, text = self._rows.copy(), io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(self._columns)
        for time, *values in rows:
            writer.writerow(
                "" if math.isnan(cell) else f"{cell:.9g}" for cell in (time - rows[0][0], *values)
            )
        return text.getvalue().encode()
