"""One window of time for the whole circuit: the step that both fidelities are made of.

The legs are solved in closed form at each capacitor's mean voltage over the window, and the capacitors
from the legs' charges. When the two agree, energy is conserved. The means are guessed from the last like
window, which is nearly always close enough. When it is not, the step is undone and made again.
"""

from typing import NamedTuple

from bidcm_plant.dcm.gates import Gates, pulses, towards_bus
from bidcm_plant.dcm.leg import NOTHING, Leg, Paths, hold_gate, paths, read_leg, through_edges, write_leg
from bidcm_plant.dcm.memory import Guess, keep_guess, kept_guess
from bidcm_plant.dcm.ports import Response, draw_from_battery, feed_bus
from bidcm_plant.dcm.snapshot import restore, snapshot
from bidcm_plant.dcm.triangles import through_period, triangle
from bidcm_plant.kernel import Record, kernel

MOST_ATTEMPTS = 20  # each cuts the miss more than tenfold


class Window(NamedTuple):
    start: float  # s into the tick
    end: float
    nodes: Response
    has_edges: bool
    gates: Gates  # in a window with no edges
    odd: bool  # which of the two memories is its own


class Crossing(NamedTuple):
    agrees: bool
    legs: tuple[Leg, Leg, Leg]


@kernel
def open_period(p: Record) -> None:
    """Before a tick's first window."""
    p.solved_until, p.hard_start = 0.0, False
    p.charge_1 = p.charge_2 = p.charge_3 = p.energy_into_legs = NOTHING


@kernel
def drawn_in_period(p: Record) -> float:
    """In coulombs, by the legs from the battery side."""
    return towards_bus(p, p.charge_1 + p.charge_2 + p.charge_3)


@kernel
def period_was_continuous(p: Record) -> bool:
    """Phase 1's period ends with the tick. The others show a current at the end of theirs by a hard start."""
    return p.hard_start != 0 or p.current_1 != 0.0


@kernel
def window_with_edges(start: float, end: float, nodes: Response) -> Window:
    return Window(start, end, nodes, True, (False, False, False), False)


@kernel
def converge(p: Record, window: Window) -> Crossing:
    """Cross the window, with currents free to flow both ways, until the guess is good."""
    before, attempts = snapshot(p), 0
    while True:
        crossing = cross(p, window, True)
        attempts += 1
        if crossing.agrees or attempts == MOST_ATTEMPTS:
            return crossing
        restore(p, before)


@kernel
def flows_back(p: Record) -> bool:
    """If so, a window must be crossed `both_ways`."""
    return min(p.current_1, p.current_2, p.current_3) < 0.0


@kernel
def cross(p: Record, window: Window, both_ways: bool) -> Crossing:
    """Move the circuit and its accounts to the window's end, on the kept guess, and keep a better one."""
    guess, seconds = kept_guess(p, window.odd), window.end - window.start
    battery_mean, bus_mean = p.battery_node + guess.battery, p.bus_node + guess.bus
    ways = paths(p, battery_mean, bus_mean, both_ways)
    one = _cross_leg(p, 1, window, ways)
    two = _cross_leg(p, 2, window, ways)
    three = _cross_leg(p, 3, window, ways)

    charge = one.charge + two.charge + three.charge
    freewheeled = one.freewheeled + two.freewheeled + three.freewheeled
    drawn, given = towards_bus(p, charge), freewheeled - charge if p.bucking else freewheeled
    p.energy_into_legs += drawn * battery_mean - given * bus_mean
    better = Guess(
        draw_from_battery(p, seconds, window.nodes, drawn), feed_bus(p, seconds, window.nodes, given)
    )
    p.solved_until = window.end

    keep_guess(p, window.odd, better)
    agrees = (
        (both_ways or ways.freewheel.drive < 0.0 < ways.switch.drive)
        and abs(better.battery - guess.battery) <= p.tolerance * abs(battery_mean)
        and abs(better.bus - guess.bus) <= p.tolerance * bus_mean
    )
    return Crossing(agrees, (one, two, three))


@kernel
def _cross_leg(p: Record, phase: int, window: Window, ways: Paths) -> Leg:
    leg, seconds = read_leg(p, phase), window.end - window.start
    if window.has_edges and ways.both_ways:
        leg = through_edges(p, leg, ways, pulses(p, phase), window.start, window.end)
    elif window.has_edges:  # a whole period, at the first attempt; LLVM works out the triangle only once
        leg = through_period(p, leg, ways, pulses(p, phase), triangle(p, ways))
    elif window.gates[phase - 1]:
        leg = hold_gate(p, leg, ways, True, seconds)
    elif ways.both_ways or leg.current > 0.0:
        leg = hold_gate(p, leg, ways, False, seconds)
    else:
        return leg  # at rest
    write_leg(p, phase, leg)
    return leg
