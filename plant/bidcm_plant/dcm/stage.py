"""The power stage as a whole: its start, its constants, one tick, and its accounts over a host's step."""

from bidcm_plant.dcm import averaged, fidelity, gates
from bidcm_plant.dcm.gates import PERIOD
from bidcm_plant.dcm.sensors import configure_sensors, heat, sense
from bidcm_plant.dcm.window import drawn_in_period, open_period
from bidcm_plant.kernel import Record, kernel

# Data sheets of 1200 V modules give switching energies at this voltage and current.
TEST_VOLTAGE = 600.0  # V
TEST_CURRENT = 100.0  # A


@kernel
def start(p: Record) -> None:
    p.bus_node = p.last_bus_node = p.bus_voltage = p.initial_bus_voltage
    p.bus_voltage_min = p.bus_voltage_max = p.initial_bus_voltage
    p.battery_node = p.last_battery_node = p.battery_voltage = p.battery_open_circuit_voltage
    p.first_battery_voltage = p.battery_node
    p.heatsink_temperature = p.module_temperature = p.coolant_temperature
    p.tolerance = fidelity.TOLERANCE


@kernel
def configure(p: Record) -> None:
    lossy = 1.0 if p.losses else 0.0
    p.per_henry_1, p.per_henry_2, p.per_henry_3 = 1 / p.inductance_1, 1 / p.inductance_2, 1 / p.inductance_3
    p.mean_per_henry = (p.per_henry_1 + p.per_henry_2 + p.per_henry_3) / 3
    p.mean_inductance = 1 / p.mean_per_henry
    p.switch_path_drop = lossy * p.igbt_drop
    p.diode_path_drop = lossy * p.diode_drop
    p.switch_path_resistance = lossy * (p.winding_resistance + p.igbt_resistance)
    p.diode_path_resistance = lossy * (p.winding_resistance + p.diode_resistance)
    per_joule = lossy * (1 / (TEST_VOLTAGE * TEST_CURRENT))
    p.turn_off_charge = per_joule * p.turn_off_energy
    p.turn_on_charge = per_joule * (p.turn_on_energy + p.recovery_energy)
    p.phase_shift = PERIOD / 3 if p.interleaved else 0.0
    fidelity.configure_windows(p)
    configure_sensors(p)


@kernel
def open_accounts(p: Record) -> None:
    p.step_ticks = 0
    p.battery_charge = p.bus_charge = p.generator_charge = p.step_loss = 0.0
    p.step_battery_voltage = p.battery_node + p.battery_ripple
    p.bus_voltage_min = p.bus_voltage_max = p.bus_node
    p.peak_current = max(abs(p.current_1), abs(p.current_2), abs(p.current_3))
    p.continuous_conduction = False


@kernel
def finish_tick(p: Record) -> None:
    heat(p, _account_for_losses(p) * (1 / PERIOD))
    sense(p)
    p.step_ticks += 1
    p.battery_charge += drawn_in_period(p)


@kernel
def _account_for_losses(p: Record) -> float:
    """What went into the legs, and is not in their inductors, was lost in their drops and switching."""
    if not p.losses:
        return 0.0
    stored = 0.5 * (
        p.inductance_1 * p.current_1 * p.current_1
        + p.inductance_2 * p.current_2 * p.current_2
        + p.inductance_3 * p.current_3 * p.current_3
    )
    lost = max(0.0, p.energy_into_legs - (stored - p.inductor_energy))
    p.inductor_energy = stored
    p.loss_energy += lost
    p.step_loss += lost
    return lost


@kernel
def close_accounts(p: Record) -> None:
    per_second = 1.0 / (p.step_ticks * PERIOD)
    # The battery gives what the legs draw, and what its capacitor gains.
    now, first = p.battery_node + p.battery_ripple, p.first_battery_voltage
    p.battery_current = (
        p.battery_charge + p.battery_capacitance * (now - p.step_battery_voltage)
    ) * per_second
    p.battery_energy = p.drawn_energy + 0.5 * p.battery_capacitance * (now - first) * (now + first)
    p.bus_current = p.bus_charge * per_second
    p.generator_current = p.generator_charge * per_second
    p.loss_power = p.step_loss * per_second
    p.module_temperature = p.heatsink_temperature + p.module_resistance * p.heat_flow


ON_START = (start,)
BEFORE_STEP = (configure, open_accounts)
TAKE_GATES = (gates.take_command,)
ADVANCE = (open_period, averaged.try_whole_period, fidelity.finish_period, finish_tick)
VECTOR_KERNELS = (gates.take_command, open_period, averaged.try_whole_period, finish_tick)
AFTER_STEP = (close_accounts,)
