"""Half bridges: two ideal switches, each with a diode across it, between ground and a rail.

Leg n carries state n, the current towards its switch node. Its lower and upper devices are entries 2n and
2n + 1 of `conducts`. A boost or a buck is a leg with one switch never driven.
"""

from bidcm_plant.kernel import Record, kernel

LOWER, OFF, UPPER = 1, 0, -1  # which switch a gate signal turns on
SAFE = 1.0  # the margin of a diode that cannot change


@kernel
def set_gate(p: Record, leg: int, gate: int) -> None:
    """When a switch opens, the diode that can carry the leg's current takes it."""
    if gate != p.gates[leg]:
        p.gates[leg] = gate
        p.conducts[2 * leg] = p.x[leg] < 0.0 if gate == OFF else gate == LOWER
        p.conducts[2 * leg + 1] = p.x[leg] > 0.0 if gate == OFF else gate == UPPER


@kernel
def into_rail(p: Record, leg: int, current: float) -> float:
    """The part of the leg's current that reaches the rail."""
    return current if p.conducts[2 * leg + 1] else 0.0


@kernel
def switch_node(
    p: Record, leg: int, current: float, floating: float, rail: float
) -> tuple[float, tuple[float, float]]:
    """The node's voltage and the two diodes' margins. At `floating` volts, the current would not change."""
    driven = p.gates[leg] != OFF
    if p.conducts[2 * leg]:
        return 0.0, (SAFE if driven else -current, SAFE)
    if p.conducts[2 * leg + 1]:
        return rail, (SAFE, SAFE if driven else current)
    return floating, (floating, rail - floating)
