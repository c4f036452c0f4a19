"""What a window leaves for the next one like it: a guess, and the nodes' response.

The switched model's windows open at turn-ons and turn-offs by turns, so even and odd ones have a memory
each. The averaged model uses the even one.
"""

from typing import NamedTuple

from bidcm_plant.dcm.ports import Response, response
from bidcm_plant.kernel import Record, kernel


class Guess(NamedTuple):
    """In volts, from each capacitor's first voltage in a window to its mean."""

    battery: float
    bus: float


@kernel
def kept_guess(p: Record, odd: bool) -> Guess:
    return Guess(p.odd_battery_guess, p.odd_bus_guess) if odd else Guess(p.battery_guess, p.bus_guess)


@kernel
def keep_guess(p: Record, odd: bool, guess: Guess) -> None:
    if odd:
        p.odd_battery_guess, p.odd_bus_guess = guess
    else:
        p.battery_guess, p.bus_guess = guess


@kernel
def kept_length(p: Record, odd: bool) -> float:
    return p.odd_kept_length if odd else p.kept_length


@kernel
def kept_response(p: Record, odd: bool) -> Response:
    if odd:
        return Response(
            p.odd_battery_weight,
            p.odd_battery_rate,
            p.odd_bus_weight,
            p.odd_bus_elastance,
            p.odd_generator_capacity,
        )
    return Response(p.battery_weight, p.battery_rate, p.bus_weight, p.bus_elastance, p.generator_capacity)


@kernel
def keep_response(p: Record, odd: bool, seconds: float) -> None:
    """It takes four divisions, and holds for as long as the window's length and the host's inputs do."""
    nodes = response(p, seconds, p.load_conductance)
    if odd:
        p.odd_kept_length = seconds
        (
            p.odd_battery_weight,
            p.odd_battery_rate,
            p.odd_bus_weight,
            p.odd_bus_elastance,
            p.odd_generator_capacity,
        ) = nodes
    else:
        p.kept_length = seconds
        p.battery_weight, p.battery_rate, p.bus_weight, p.bus_elastance, p.generator_capacity = nodes
