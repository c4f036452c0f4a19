"""Which way a tick is solved, and how finely."""

import math

from bidcm_plant.dcm.averaged import LEAST_SLICES, average_carefully
from bidcm_plant.dcm.gates import PERIOD
from bidcm_plant.dcm.memory import keep_response
from bidcm_plant.dcm.switched import edge_by_edge
from bidcm_plant.dcm.triangles import have_one_shape
from bidcm_plant.dcm.window import period_was_continuous
from bidcm_plant.kernel import Record, kernel

# Window lengths, against the circuit's fastest resonance and its shortest L/R.
MOST_RADIANS = 0.25
MOST_TIME_CONSTANTS = 0.1
QUIET_WINDOW_FACTOR = 5  # a window that agrees at the first attempt may be this much longer

# How far a guessed mean voltage may miss, as a share of it. A current that returns to zero forgets a miss;
# a continuous one adds them up.
TOLERANCE = 2e-4
CONTINUOUS_TOLERANCE = 1e-6


@kernel
def configure_windows(p: Record) -> None:
    p.longest_window = _longest_window(p)
    p.whole_periods = not p.switched and QUIET_WINDOW_FACTOR * p.longest_window >= PERIOD
    p.triangles = p.whole_periods and have_one_shape(p)
    if not p.interleaved:  # the summed current then moves three times as fast
        p.longest_window = min(p.longest_window, PERIOD / LEAST_SLICES)
    keep_response(p, False, PERIOD)
    p.odd_kept_length = 0.0


@kernel
def _longest_window(p: Record) -> float:
    """In seconds. The battery side acts as its capacitor or as its resistance, whichever is stiffer."""
    per_henry = p.per_henry_1 + p.per_henry_2 + p.per_henry_3
    per_farad = 1.0 / p.bus_capacitance
    as_capacitor = math.sqrt(per_henry * (per_farad + 1.0 / p.battery_capacitance)) / MOST_RADIANS
    as_resistance = max(
        math.sqrt(per_henry * per_farad) / MOST_RADIANS,
        per_henry * p.battery_resistance / MOST_TIME_CONSTANTS,
    )
    winding = per_henry * max(p.switch_path_resistance, p.diode_path_resistance) / MOST_TIME_CONSTANTS
    return 1.0 / max(min(as_capacitor, as_resistance), winding)


@kernel
def finish_period(p: Record) -> None:
    if p.solved_until < PERIOD:
        if p.switched:
            edge_by_edge(p)
        else:
            average_carefully(p)
        _note_conduction(p)


@kernel
def _note_conduction(p: Record) -> None:
    p.continuous = period_was_continuous(p)
    p.continuous_conduction |= p.continuous
    p.tolerance = CONTINUOUS_TOLERANCE if p.continuous else TOLERANCE
