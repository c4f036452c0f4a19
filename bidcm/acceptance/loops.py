"""Small-signal figures and operating points: duties, poles, zeros, gains, crossovers and margins."""

import importlib
from collections.abc import Callable, Iterable

from bidcm.results.figures import Verdict


def _suite(name: str, description: str) -> Callable[[], Iterable[Verdict]]:
    def checks() -> Iterable[Verdict]:
        return getattr(importlib.import_module("bidcm.analysis.known_figures"), name)()

    checks.__doc__ = description
    return checks


SUITES = {
    "f2808-loops": _suite(
        "f2808", "The F2808's loops, calculated and injected, and gains for another plant."
    ),
    "fuel-cell-loops": _suite(
        "fuel_cell", "The fuel-cell boost's averaged model, derived gains and margins."
    ),
    "bidirectional-loops": _suite(
        "bidirectional", "The bidirectional stage's transfer functions and margins."
    ),
    "led-loops": _suite("led_drivers", "The four LED drivers' averaged models and margins."),
    "six-phase-loops": _suite("six_phase", "The six-phase converter's timing, ripple and loops."),
}
