"""Single numbers: figures, limits, and verdicts that set the one beside the other."""

import math
from dataclasses import dataclass

_PREFIXES = ((1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n"))
_PREFIXED_UNITS = {"s": (0, 1), "H": (0, 1), "F": (0, 1), "Hz": (1, 1e6), "W": (1, 1e6), "J": (1, 1e6)}
_SYMBOLS = {"degC": "°C", "Ohm": "Ω", "deg": "°", "1": ""}


def symbol(unit: str) -> str:
    """A unit as it is printed."""
    return _SYMBOLS.get(unit, unit)


def in_words(value: float, unit: str = "", digits: int = 4) -> str:
    """A quantity for people: 0.0123 s is "12.3 ms"."""
    if math.isnan(value):
        return "none"
    if math.isinf(value):
        return "never" if unit == "s" else f"{value:g}".replace("inf", "∞")
    if unit == "%" and 0 < abs(value) < 1e-4:  # too small to write without an exponent
        return "≈ 0 %"
    least, most = _PREFIXED_UNITS.get(unit, (1, 1))
    rounded = abs(float(f"{value:.{digits}g}"))
    scale, prefix = next(((s, p) for s, p in _PREFIXES if least <= s <= min(most, rounded)), (1.0, ""))
    scaled = value / scale + 0.0
    number = f"{scaled:.0f}" if 10**digits <= abs(scaled) < 1e9 else f"{scaled:.{digits}g}"
    return f"{number}{'' if unit == 'deg' else ' '}{prefix}{symbol(unit)}".strip()


@dataclass(frozen=True)
class Figure:
    """A headline number: a tile in the report, and an entry under `figures` in summary.json."""

    name: str
    value: float
    unit: str = ""
    label: str = ""
    """For people; by default, the name with spaces."""

    @property
    def title(self) -> str:
        return self.label or self.name.replace("_", " ").capitalize()


@dataclass(frozen=True)
class Limit:
    low: float = -math.inf
    high: float = math.inf
    centred: bool = False
    """Shown as a value with a tolerance."""

    @classmethod
    def near(cls, expected: float, tolerance: float = 0.0, *, share: float = 0.0) -> "Limit":
        """Within `tolerance` of `expected`, or within a `share` of it."""
        width = tolerance + share * abs(expected)
        return cls(expected - width, expected + width, centred=True)

    def margin(self, value: float) -> float:
        """How far inside the limit `value` is. It is negative outside, and for NaN."""
        if math.isnan(value):
            return -math.inf
        gaps = [value - self.low if self.low > -math.inf else math.inf]
        return min(*gaps, self.high - value if self.high < math.inf else math.inf)

    def in_words(self, unit: str) -> str:
        low, high = in_words(self.low, unit, 5), in_words(self.high, unit, 5)
        if self.low == self.high:
            return low
        if self.centred:
            middle, width = (self.low + self.high) / 2, (self.high - self.low) / 2
            return f"{in_words(middle, unit, 5)} ± {in_words(width, unit, 3)}"
        if self.low == -math.inf:
            return f"≤ {high}"
        return f"≥ {low}" if self.high == math.inf else f"{low} … {high}"


@dataclass(frozen=True)
class Verdict:
    """A limit beside its measured value."""

    name: str
    measured: float
    limit: Limit
    unit: str = ""
    note: str = ""
    measured_text: str = ""
    """Words to show in place of the number."""
    limit_text: str = ""

    @property
    def margin(self) -> float:
        return float(self.limit.margin(self.measured))

    @property
    def passed(self) -> bool:
        return self.margin >= 0

    @property
    def shown_measured(self) -> str:
        return self.measured_text or in_words(self.measured, self.unit, 5)

    @property
    def shown_limit(self) -> str:
        return self.limit_text or self.limit.in_words(self.unit)

    def __str__(self) -> str:
        return f"{self.name}: {self.shown_measured} (limit: {self.shown_limit})"
