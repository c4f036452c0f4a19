"""Progress of long work. The API takes a callback; the command line passes one that draws a bar."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Progress: TypeAlias = Callable[[float], None]
"""Called with the share of the work that is done, from 0 to 1."""

LOG_INTERVAL = 5.0  # s between lines, where there is no terminal to draw on


def no_progress(share: float) -> None:
    """The API's default."""


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A bar on a terminal, or an occasional line in a log. Both go to standard error."""
    if not sys.stderr.isatty():
        yield _log_lines(label)
        return
    import rich.console
    import rich.markup
    import rich.progress

    with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task(rich.markup.escape(label), total=1.0)
        yield lambda share: bar.update(task, completed=share)


def _log_lines(label: str) -> Progress:
    last = time.monotonic()

    def report(share: float) -> None:
        nonlocal last
        if time.monotonic() - last >= LOG_INTERVAL:
            last = time.monotonic()
            print(f"{label}: {share:.0%}", file=sys.stderr, flush=True)

    return report
