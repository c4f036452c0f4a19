"""A NiMH pack: its charge, and an open-circuit voltage behind a resistance."""

from bidcm_plant.kernel import Record, kernel
from bidcm_plant.vehicle import TICK

# The open-circuit voltage is the nominal one times 1 + SLOPE·x + KNEES·x³, where x = charge − PLATEAU.
# That gives a 1.2 V cell 0.92 V when empty and 1.32 V when full.
PLATEAU = 0.6
SLOPE = 0.12
KNEES = 0.75
DREGS = 0.02  # of the capacity, below empty: the voltage collapses to zero as they are drawn


@kernel
def start(b: Record) -> None:
    b.charge = b.initial_state_of_charge


@kernel
def discharge(b: Record) -> None:
    charge = b.charge - b.battery_current * TICK / b.battery_capacity
    overcharge = max(charge - 1.0, 0.0) * b.battery_capacity  # C: a full NiMH cell turns it into heat
    b.charge = min(max(charge, -DREGS), 1.0)
    b.battery_loss_energy += b.battery_resistance * b.battery_current * b.battery_current * TICK
    b.battery_loss_energy += overcharge * b.cells * b.cell_voltage * _curve(1.0)


@kernel
def report(b: Record) -> None:
    nominal = b.cells * b.cell_voltage
    b.state_of_charge = max(b.charge, 0.0)
    dregs_drawn = (b.state_of_charge - b.charge) / DREGS
    b.battery_open_circuit_voltage = nominal * _curve(b.state_of_charge) * (1.0 - dregs_drawn)
    b.terminal_voltage = b.battery_open_circuit_voltage - b.battery_resistance * b.battery_current
    above_empty = _area(b.state_of_charge) - _area(0.0)
    below_empty = _curve(0.0) * DREGS * dregs_drawn * (1.0 - 0.5 * dregs_drawn)
    b.stored_energy = nominal * b.battery_capacity * (above_empty - below_empty)


@kernel
def _curve(charge: float) -> float:
    x = charge - PLATEAU
    return 1.0 + x * (SLOPE + KNEES * x * x)


@kernel
def _area(charge: float) -> float:
    """The curve's integral."""
    x = charge - PLATEAU
    return x + x * x * (SLOPE / 2 + KNEES / 4 * x * x)
