"""The tables' units in SI base units, which is how FMI defines them."""

import re
from collections import Counter

_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_DERIVED = {
    "C": "A.s",
    "F": "C/V",
    "H": "Ohm.s",
    "Hz": "1/s",
    "J": "N.m",
    "N": "kg.m/s2",
    "Ohm": "V/A",
    "S": "A/V",
    "V": "W/A",
    "W": "J/s",
}
_CELSIUS_ZERO = 273.15  # K


def base_unit(unit: str) -> dict[str, float]:
    """The attributes of FMI's `BaseUnit` for a unit in Modelica's notation, such as V.s/A or kg/m3."""
    if unit == "degC":
        return {"K": 1, "offset": _CELSIUS_ZERO}
    exponents = _exponents(unit)
    return {base: exponents[base] for base in _BASE_UNITS if exponents[base]}


def _exponents(unit: str) -> Counter[str]:
    exponents: Counter[str] = Counter()
    for sign, side in zip((1, -1), unit.split("/", 1), strict=False):
        for symbol, power in re.findall(r"([A-Za-z]+)(\d*)", side):
            if symbol not in (*_BASE_UNITS, *_DERIVED):
                raise ValueError(f"{symbol} is not an SI unit that {__name__} knows")
            parts = _exponents(_DERIVED[symbol]) if symbol in _DERIVED else {symbol: 1}
            exponents.update({base: sign * int(power or 1) * count for base, count in parts.items()})
    return exponents
