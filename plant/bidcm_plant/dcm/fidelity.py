"""The two ways through a tick: a period at a time, or from one gate edge to the next."""

import math

from bidcm_plant.dcm.gates import PERIOD, next_edge, towards_bus
from bidcm_plant.dcm.ports import Response, battery_side, response
from bidcm_plant.dcm.triangles import have_one_shape
from bidcm_plant.dcm.window import Window, accept, converge, open_window, try_quickly
from bidcm_plant.kernel import Record, kernel, out_of_line

# Window lengths, against the circuit's fastest resonance and its shortest L/R.
MOST_RADIANS = 0.25
MOST_TIME_CONSTANTS = 0.1
QUIET_WINDOW_FACTOR = 5  # a window that agrees at the first attempt may be this much longer
LEAST_SLICES = 6
CALM = 1e-3  # the share of a voltage that it may move in half a period, unsliced

# How far a guessed mean voltage may miss, as a share of it. A current that returns to zero forgets a miss;
# a continuous one adds them up.
TOLERANCE = 2e-4
CONTINUOUS_TOLERANCE = 1e-6

# Like windows differ in their lengths' last bits. Adding and removing a coarse number rounds those away.
_COARSE = 1.0  # s
_GRAIN = math.ulp(_COARSE)


@kernel
def configure_windows(p: Record) -> None:
    p.longest_window = _longest_window(p)
    p.whole_periods = not p.switched and QUIET_WINDOW_FACTOR * p.longest_window >= PERIOD
    p.triangles = p.whole_periods and have_one_shape(p)
    if not p.interleaved:  # the summed current then moves three times as fast
        p.longest_window = min(p.longest_window, PERIOD / LEAST_SLICES)
    _keep_response(p, PERIOD)
    p.other_kept_length = 0.0


@kernel
def _keep_response(p: Record, seconds: float) -> None:
    """It takes four divisions, and holds for as long as the window's length and the host's inputs do."""
    p.kept_length, nodes = seconds, response(p, seconds, p.load_conductance)
    p.battery_weight, p.battery_rate, p.bus_weight, p.bus_elastance, p.generator_capacity = nodes


@kernel
def _kept_response(p: Record) -> Response:
    return Response(p.battery_weight, p.battery_rate, p.bus_weight, p.bus_elastance, p.generator_capacity)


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
def try_whole_period(p: Record) -> None:
    """The averaged model's usual tick. It has no loop, so a batch can run it in vector lanes."""
    if p.triangles and not p.continuous and p.bus_node >= p.load_fade_voltage:
        try_quickly(p, Window(0.0, PERIOD, True, _kept_response(p)))


@kernel
def finish_period(p: Record) -> None:
    if p.solved_until < PERIOD:
        if p.switched:
            _edge_by_edge(p)
        else:
            _average_carefully(p)
        _note_conduction(p)


@kernel
def _note_conduction(p: Record) -> None:
    """Phase 1's period ends with the tick. The others show a current at the end of theirs by a hard start."""
    p.continuous, p.hard_start = p.hard_start != 0 or p.current_1 != 0.0, False
    p.continuous_conduction |= p.continuous
    p.tolerance = CONTINUOUS_TOLERANCE if p.continuous else TOLERANCE


@out_of_line
def _edge_by_edge(p: Record) -> None:
    while p.solved_until < PERIOD:
        window = to_next_edge(p)
        if not try_quickly(p, window):
            _insist(p, window, False)


@kernel
def to_next_edge(p: Record) -> Window:
    """Open the switched model's next window."""
    _recall_like_window(p)
    end = min(next_edge(p, p.solved_until), p.solved_until + p.longest_window)
    if p.bus_node < p.load_fade_voltage:
        return open_window(p, end, False)
    length = (end - p.solved_until + _COARSE) - _COARSE + _GRAIN
    if length != p.kept_length:
        _keep_response(p, length)
    return Window(p.solved_until, end, False, _kept_response(p))


@kernel
def _recall_like_window(p: Record) -> None:
    """Turn-ons and turn-offs alternate, so the last like window is the one before the last."""
    p.battery_guess, p.other_battery_guess = p.other_battery_guess, p.battery_guess
    p.bus_guess, p.other_bus_guess = p.other_bus_guess, p.bus_guess
    p.kept_length, p.other_kept_length = p.other_kept_length, p.kept_length
    p.battery_weight, p.other_battery_weight = p.other_battery_weight, p.battery_weight
    p.battery_rate, p.other_battery_rate = p.other_battery_rate, p.battery_rate
    p.bus_weight, p.other_bus_weight = p.other_bus_weight, p.bus_weight
    p.bus_elastance, p.other_bus_elastance = p.other_bus_elastance, p.bus_elastance
    p.generator_capacity, p.other_generator_capacity = p.other_generator_capacity, p.generator_capacity


@out_of_line
def _average_carefully(p: Record) -> None:
    """An averaged tick whose first attempt failed. It is sliced if a voltage moves fast."""
    if not p.whole_periods:
        _in_slices(p)
    elif not _insist(p, open_window(p, PERIOD, True), True):
        _in_slices_with_ripple(p)


@kernel
def _in_slices(p: Record) -> None:
    slices = max(LEAST_SLICES, int(PERIOD / p.longest_window) + 1)
    for done in range(1, slices + 1):
        _insist(p, open_window(p, PERIOD * (done / slices), True), False)


@kernel
def _in_slices_with_ripple(p: Record) -> None:
    """Slices see the battery capacitor's ripple, and whole periods do not.

    It is kept beside the node. Left in, it would drain away as a false current in the next whole period.
    """
    smooth = p.battery_node
    p.battery_node += p.battery_ripple
    _in_slices(p)
    rippled, p.battery_node = p.battery_node, smooth
    whole = battery_side(p, PERIOD, _kept_response(p), towards_bus(p, p.charge_1 + p.charge_2 + p.charge_3))
    p.battery_node += whole.rise
    p.battery_ripple = rippled - p.battery_node
    p.battery_guess, p.bus_guess = whole.mean_rise, 0.5 * (p.bus_node - p.last_bus_node)


@out_of_line
def _insist(p: Record, window: Window, only_if_calm: bool) -> bool:
    result = converge(p, window)
    calm = abs(p.battery_guess) <= CALM * p.battery_node and abs(p.bus_guess) <= CALM * p.bus_node
    if only_if_calm and not calm:
        return False
    accept(p, window, result)
    return True
