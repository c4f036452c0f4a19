"""Units as people write them, and their conversion to a variable's own."""

import math
import re
import unicodedata
from functools import cache
from typing import NamedTuple

from bidcm_fmu.errors import BadInput


class Conversion(NamedTuple):
    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, number: float) -> float:
        if self == (1.0, 0.0):
            return number
        # Rounded, so that 100 µH is the very float that 100e-6 is.
        return float(f"{number * self.scale + self.offset:.15g}")


_PREFIXES = {"": 1.0, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}
_TAKE_PREFIXES = ("V", "A", "W", "J", "H", "F", "S", "Ohm", "Hz", "N", "Ah")
_RATIOS = {"1": 1.0, "-": 1.0, "pu": 1.0, "%": 0.01, "percent": 0.01, "pct": 0.01}
_SPELLINGS: dict[str, dict[str, float]] = {
    "s": {"ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600, "sec": 1, "secs": 1, "seconds": 1}
    | {"msec": 1e-3, "usec": 1e-6, "milliseconds": 1e-3, "microseconds": 1e-6, "minutes": 60, "hours": 3600},
    "m/s": {"km/h": 1 / 3.6, "mph": 0.44704, "mps": 1, "m_s": 1, "meters_per_second": 1, "mi/h": 0.44704}
    | dict.fromkeys(("kph", "kmh", "kmph", "km_h", "km/hr"), 1 / 3.6),
    "m": {"mm": 1e-3, "cm": 1e-2, "km": 1e3, "mi": 1609.344},
    "kg": {"g": 1e-3, "t": 1e3, "lb": 0.45359237},
    "V": {"volt": 1, "volts": 1},
    "A": {"amp": 1, "amps": 1, "amperes": 1},
    "W": {"watt": 1, "watts": 1},
    "J": {"Wh": 3600, "kWh": 3.6e6},
    "C": {"Ah": 3600, "mAh": 3.6},
    "rad": {"deg": math.pi / 180},
    "1": _RATIOS,
    "": _RATIOS,
}
_TEMPERATURES = {
    **dict.fromkeys(("degC", "C", "celsius"), Conversion()),
    **dict.fromkeys(("degF", "F", "fahrenheit"), Conversion(5 / 9, -160 / 9)),
    **dict.fromkeys(("K", "kelvin"), Conversion(1.0, -273.15)),
}
_SYMBOLS = str.maketrans({"μ": "u", "Μ": "u", "Ω": "Ohm", "ω": "Ohm", "°": "deg", "º": "deg"})


@cache
def _known(unit: str) -> dict[str, Conversion]:
    if unit == "degC":
        return _TEMPERATURES
    prefixes = _PREFIXES if unit in _TAKE_PREFIXES else {"": 1.0}
    scales = {prefix + unit: scale for prefix, scale in prefixes.items()} | _SPELLINGS.get(unit, {})
    return {spelling: Conversion(scale) for spelling, scale in scales.items()}


def _readings(written: str, unit: str) -> dict[str, Conversion]:
    """The spellings that `written` may stand for. Letter case counts only where it tells two apart."""
    symbol = re.sub(r"\s", "", unicodedata.normalize("NFKC", written.translate(_SYMBOLS)).translate(_SYMBOLS))
    known = _known(unit)
    if symbol in known:
        return {symbol: known[symbol]}
    loosely = symbol.lower().replace("_", "")
    return {spelling: known[spelling] for spelling in known if spelling.lower().replace("_", "") == loosely}


def converts(written: str, unit: str) -> bool:
    return bool(_readings(written, unit))


def conversion(written: str, unit: str) -> Conversion:
    """From numbers in the unit that was `written` to numbers in `unit`."""
    readings = _readings(written, unit)
    if len(readings) > 1:
        raise BadInput(f"the unit {written!r} is ambiguous; write {' or '.join(readings)}")
    if not readings:
        choices = "no unit, or %" if unit in ("", "1") else ", ".join(list(_known(unit))[:6])
        raise BadInput(f"the unit {written!r} does not fit; use {choices}")
    return next(iter(readings.values()))
