"""Advances a circuit between gate edges, stopping wherever a diode turns on or off."""

from bidcm_plant.kernel import Record, kernel
from bidcm_plant.switched.meters import measure
from bidcm_plant.switched.series import Equations, expand, value_at, zero_before

# In volts or amperes. A diode that has just switched starts with a margin of zero, give or take rounding.
WRONG_AT_ONCE = -1e-6
WRONG_BY_THE_END = -1e-9
MOST_STALLS = 16  # diodes switched with no time passing; after that, time moves on regardless
STALL = 1e-9  # as a share of the time left
NO_DIODE = -1


@kernel
def advance(p: Record, equations: Equations, start: float, end: float) -> None:
    """From `start` to `end`, in seconds into the tick, with the gates held."""
    time, stalls = start, 0
    while time < end:
        duration = end - time
        share, diode = expand(p, equations, duration), NO_DIODE
        if stalls < MOST_STALLS:
            share, diode = _first_event(p, share)
        stalls = stalls + 1 if share < STALL else 0
        if share > 0.0:
            measure(p, time, duration, share)
            for state in range(len(p.x)):
                p.x[state] = value_at(p, state, share)
        if diode != NO_DIODE:
            _commutate(p, diode)
        time = end if share == 1.0 else time + share * duration


@kernel
def _first_event(p: Record, share: float) -> tuple[float, int]:
    """How far the series may be followed, and the diode that switches there."""
    first, margins = NO_DIODE, len(p.x) + len(p.readings)
    for diode in range(len(p.conducts)):
        if p.series[0, margins + diode] < WRONG_AT_ONCE:
            return 0.0, diode
        if value_at(p, margins + diode, share) < WRONG_BY_THE_END:
            share, first = zero_before(p, margins + diode, share), diode
    return share, first


@kernel
def _commutate(p: Record, diode: int) -> None:
    p.conducts[diode] = not p.conducts[diode]
    leg = diode // 2
    if leg < len(p.gates):
        p.x[leg] = 0.0  # exactly, so that an idle leg carries nothing
