"""One window of time for the whole circuit: the step that both fidelities are made of.

The legs are solved in closed form at each capacitor's mean voltage over the window, and the capacitors
from the legs' charges. When the two agree, energy is conserved. The means are guessed from the last like
window, which is nearly always close enough at the first attempt.
"""

from typing import NamedTuple

from bidcm_plant.dcm.gates import pulses, towards_bus
from bidcm_plant.dcm.leg import Leg, Paths, between_edges, fresh_leg, paths, through_edges
from bidcm_plant.dcm.ports import BatterySide, BusSide, Response, battery_side, bus_side, load, response
from bidcm_plant.dcm.triangles import through_period, triangle
from bidcm_plant.kernel import Record, kernel

MOST_ATTEMPTS = 20  # each cuts the miss more than tenfold


class Window(NamedTuple):
    start: float  # s into the tick
    end: float
    has_edges: bool
    nodes: Response


class Attempt(NamedTuple):
    agrees: bool
    legs: tuple[Leg, Leg, Leg]
    drawn: float  # C, by the legs from the battery side
    given: float  # C, by the legs to the bus
    absorbed: float  # J, by the legs
    battery: BatterySide
    bus: BusSide


@kernel
def open_window(p: Record, end: float, has_edges: bool) -> Window:
    """From where the circuit has come to in the tick, until `end`."""
    return Window(p.solved_until, end, has_edges, response(p, end - p.solved_until, load(p)[1]))


@kernel
def try_quickly(p: Record, window: Window) -> bool:
    """Cross the window if nothing flows back and the first guess is good. Says whether it did."""
    if min(p.current_1, p.current_2, p.current_3) < 0.0:
        return False
    result = _attempt(p, window, False)
    if result.agrees:
        accept(p, window, result)
    return result.agrees


@kernel
def converge(p: Record, window: Window) -> Attempt:
    """Attempt the window, with currents free to flow both ways, until the guess is good."""
    attempts = 0
    while True:
        result = _attempt(p, window, True)
        attempts += 1
        if result.agrees or attempts == MOST_ATTEMPTS:
            return result


@kernel
def _attempt(p: Record, window: Window, both_ways: bool) -> Attempt:
    """Try the guess, and leave a better one. The circuit's state is untouched."""
    battery_mean, bus_mean = p.battery_node + p.battery_guess, p.bus_node + p.bus_guess
    valid, (one, two, three) = _cross_legs(p, window, paths(p, battery_mean, bus_mean, both_ways))

    charge = one.charge + two.charge + three.charge
    freewheeled = one.freewheeled + two.freewheeled + three.freewheeled
    switching = one.switching_charge + two.switching_charge + three.switching_charge
    drawn = towards_bus(p, charge)
    given = (freewheeled - charge if p.bucking else freewheeled) - switching
    battery = battery_side(p, window.end - window.start, window.nodes, drawn)
    bus = bus_side(p, window.end - window.start, window.nodes, given)

    agrees = (
        valid
        and abs(battery.mean_rise - p.battery_guess) <= p.tolerance * abs(battery_mean)
        and abs(0.5 * bus.rise - p.bus_guess) <= p.tolerance * bus_mean
    )
    p.battery_guess, p.bus_guess = battery.mean_rise, 0.5 * bus.rise
    absorbed = drawn * battery_mean - given * bus_mean
    return Attempt(agrees, (one, two, three), drawn, given, absorbed, battery, bus)


@kernel
def _cross_legs(p: Record, window: Window, ways: Paths) -> tuple[bool, tuple[Leg, Leg, Leg]]:
    """The legs at the window's end, after whether the short cuts that were taken hold."""
    one = fresh_leg(p.per_henry_1, p.switch_on_1, p.current_1)
    two = fresh_leg(p.per_henry_2, p.switch_on_2, p.current_2)
    three = fresh_leg(p.per_henry_3, p.switch_on_3, p.current_3)
    if window.has_edges and not ways.both_ways:  # a whole period, at the first attempt
        pulse = triangle(p, ways)
        one = through_period(p, one, ways, pulses(p, 1), pulse)
        two = through_period(p, two, ways, pulses(p, 2), pulse)
        three = through_period(p, three, ways, pulses(p, 3), pulse)
        rises_and_falls = ways.switch.drive > 0.0 and ways.freewheel.drive < 0.0
        continuous = one.hard_start or two.hard_start or three.hard_start or one.current > 0.0
        return rises_and_falls and not continuous, (one, two, three)
    legs = _cross(p, one, ways, 1, window), _cross(p, two, ways, 2, window), _cross(p, three, ways, 3, window)
    return ways.both_ways or ways.back.drive <= 0.0, legs


@kernel
def _cross(p: Record, leg: Leg, ways: Paths, phase: int, window: Window) -> Leg:
    if window.has_edges:
        return through_edges(p, leg, ways, pulses(p, phase), window.start, window.end)
    return between_edges(p, leg, ways, pulses(p, phase), window.start, window.end)


@kernel
def accept(p: Record, window: Window, result: Attempt) -> None:
    """Move the circuit to the window's end, and add the window to the tick's and the step's accounts."""
    (one, two, three), battery, bus = result.legs, result.battery, result.bus
    p.solved_until = window.end
    p.switch_on_1, p.switch_on_2, p.switch_on_3 = one.on, two.on, three.on
    p.current_1, p.current_2, p.current_3 = one.current, two.current, three.current
    p.charge_1 += one.charge
    p.charge_2 += two.charge
    p.charge_3 += three.charge
    p.hard_start |= one.hard_start | two.hard_start | three.hard_start
    p.peak_current = max(one.peak, two.peak, three.peak, p.peak_current)
    p.energy_into_legs += result.absorbed

    p.battery_charge += result.drawn
    p.drawn_energy += result.drawn * (p.battery_node + battery.mean_rise)
    p.battery_node += battery.rise

    bus_mean = p.bus_node + 0.5 * bus.rise
    p.bus_charge += result.given
    p.load_energy += bus.load_charge * bus_mean
    if bus.generator_charge > 0.0:
        p.generator_charge += bus.generator_charge
        p.generator_energy += bus.generator_charge * bus_mean
    p.bus_node += bus.rise
    p.bus_voltage_min = min(p.bus_voltage_min, p.bus_node)
    p.bus_voltage_max = max(p.bus_voltage_max, p.bus_node)
