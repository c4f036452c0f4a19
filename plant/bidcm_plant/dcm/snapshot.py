"""All that crossing a window changes, so that a crossing on a bad guess can be undone."""

from typing import NamedTuple

from bidcm_plant.kernel import Record, kernel


class Snapshot(NamedTuple):
    circuit: tuple[float, ...]
    switches: tuple[int, ...]
    charges: tuple[float, ...]
    energies: tuple[float, ...]
    extremes: tuple[float, ...]


@kernel
def snapshot(p: Record) -> Snapshot:
    return Snapshot(
        (p.solved_until, p.current_1, p.current_2, p.current_3, p.battery_node, p.bus_node),
        (p.switch_on_1, p.switch_on_2, p.switch_on_3, p.hard_start),
        (p.charge_1, p.charge_2, p.charge_3, p.bus_charge, p.generator_charge),
        (p.energy_into_legs, p.drawn_energy, p.load_energy, p.generator_energy),
        (p.peak_current, p.bus_voltage_min, p.bus_voltage_max),
    )


@kernel
def restore(p: Record, was: Snapshot) -> None:
    p.solved_until, p.current_1, p.current_2, p.current_3, p.battery_node, p.bus_node = was.circuit
    p.switch_on_1, p.switch_on_2, p.switch_on_3, p.hard_start = was.switches
    p.charge_1, p.charge_2, p.charge_3, p.bus_charge, p.generator_charge = was.charges
    p.energy_into_legs, p.drawn_energy, p.load_energy, p.generator_energy = was.energies
    p.peak_current, p.bus_voltage_min, p.bus_voltage_max = was.extremes
