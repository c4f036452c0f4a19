"""The European test cycles, from the tables of operations in UN Regulation No. 83, for a manual gearbox.

An operation is its duration in s, and the speed at its end in km/h. Short plateaus are gear changes.
"""

from typing import TypeAlias

Operations: TypeAlias = tuple[tuple[int, int], ...]

URBAN: Operations = (
    *((11, 0), (4, 15), (8, 15), (2, 10), (3, 0)),
    *((21, 0), (5, 15), (2, 15), (5, 32), (24, 32), (8, 10), (3, 0)),
    *((21, 0), (5, 15), (2, 15), (9, 35), (2, 35), (8, 50), (12, 50), (8, 35), (13, 35)),
    *((2, 32), (7, 10), (3, 0), (7, 0)),
)

EXTRA_URBAN: Operations = (
    *((20, 0), (5, 15), (2, 15), (9, 35), (2, 35), (8, 50), (2, 50), (13, 70), (50, 70)),
    *((8, 50), (69, 50), (13, 70), (50, 70), (35, 100), (30, 100), (20, 120), (10, 120)),
    *((16, 80), (8, 50), (10, 0), (20, 0)),
)

SCHEDULES = {"ECE-15": URBAN, "NEDC": 4 * URBAN + EXTRA_URBAN}
