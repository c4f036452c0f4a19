"""Both fidelities against ngspice, tick by tick through transients."""

import subprocess

import numpy as np
import pytest

from bidcm import Instance, load_model
from support import need_program

PLANT = load_model("DcmPlant")
TICK = 50e-6
TICKS = 80

# The sensor's filter is taken out, so that both sides report the capacitor itself.
COMMON = {"losses": False, "voltage_sensor_bandwidth": 1e9, "load_conductance": 1 / 81.67}
LOSSY = {"losses": True, "turn_off_energy": 0, "turn_on_energy": 0, "recovery_energy": 0}
CASES = {
    "boost": {"polarity": 1, "duty": 0.45},
    "buck": {"polarity": -1, "duty": 0.2, "load_current": -12},
    "continuous boost": {"polarity": 1, "duty": 0.66},
    "continuous buck": {"polarity": -1, "duty": 0.5, "load_current": -30},
    "continuous with a stiff battery": {"polarity": 1, "duty": 0.64, "battery_resistance": 0.01},
    "unequal inductors": {"polarity": 1, "duty": 0.4, "inductance_1": 100e-6, "inductance_3": 200e-6},
    "inductors at their tolerance": {
        "polarity": 1,
        "duty": 0.4,
        "inductance_1": 126e-6,
        "inductance_3": 154e-6,
    },
    "inductors beyond it": {"polarity": 1, "duty": 0.4, "inductance_1": 119e-6, "inductance_3": 161e-6},
    "phases in step": {"polarity": 1, "duty": 0.4, "interleaved": False},
    "unequal and continuous": {"polarity": 1, "duty": 0.65, "inductance_2": 90e-6, **LOSSY},
    "bus below the battery": {"initial_bus_voltage": 100},
    "boost from a dead bus": {"polarity": 1, "duty": 0.3, "initial_bus_voltage": 0},
    "buck below the battery": {"polarity": -1, "duty": 0.3, "initial_bus_voltage": 200},
    "small capacitors": {"polarity": 1, "duty": 0.3, "bus_capacitance": 47e-6, "battery_capacitance": 22e-6},
    "lossy boost": {"polarity": 1, "duty": 0.5, "winding_resistance": 0.2, "diode_drop": 3, **LOSSY},
    "generator": {"polarity": -1, "duty": 0.25, "generator_conductance": 2, "generator_current_limit": 18},
}


def netlist(value):
    """Each device conducts one way, through its drop and resistance."""
    lossy, ideal = float(value["losses"]), 2e-5
    shift = TICK / 3 if value["interleaved"] else 0
    lines = [
        "three interleaved half bridges",
        f"Vsource source 0 {value['battery_open_circuit_voltage']}",
        f"Rsource source battery {value['battery_resistance']}",
        f"Cbattery battery 0 {value['battery_capacitance']} ic={value['battery_open_circuit_voltage']}",
        f"Cbus bus 0 {value['bus_capacitance']} ic={value['initial_bus_voltage']}",
        f"Rload bus 0 {1 / value['load_conductance']}",
        f"Iload bus 0 {value['load_current']}",
        f"Bgenerator 0 bus I=min({value['generator_current_limit']}, "
        f"max(0, {value['generator_conductance']} * ({value['generator_voltage']} - V(bus))))",
    ]
    for device in ("diode", "igbt"):
        drop, resistance = lossy * value[f"{device}_drop"], lossy * value[f"{device}_resistance"]
        lines.append(f".func {device}(v) {{max(0, v - {drop}) / {ideal + resistance}}}")
    for n in (1, 2, 3):
        lines += [
            f"L{n} battery w{n} {value[f'inductance_{n}']} ic=0",
            f"Rw{n} w{n} x{n} {1e-6 + lossy * value['winding_resistance']}",
            f"Rdamp{n} battery x{n} 1e5",
            f"Bupper{n} x{n} bus I=diode(V(x{n}, bus))",
            f"Blower{n} 0 x{n} I=diode(-V(x{n}))",
        ]
        if value["polarity"]:
            collector, emitter = (f"x{n}", "0") if value["polarity"] > 0 else ("bus", f"x{n}")
            width = value["duty"] * TICK - 2e-9  # the gate conducts through both of its edges
            lines += [
                f"Vgate{n} g{n} 0 pulse(0 1 {(n - 1) * shift} 1n 1n {width} {TICK})",
                f"Bigbt{n} {collector} {emitter} I=V(g{n}) * igbt(V({collector}) - V({emitter}))",
            ]
    lines += [".options method=gear reltol=1e-4 abstol=1e-4", f".tran 100n {TICKS * TICK} 0 100n uic"]
    return "\n".join(
        [*lines, ".control", "run", "wrdata out.txt v(bus) i(Vsource)", "quit", ".endc", ".end\n"]
    )


def ngspice(value, folder):
    """The bus at the end of each tick, and the battery's mean current over it."""
    (folder / "stage.cir").write_text(netlist(value))
    subprocess.run(
        [need_program("ngspice"), "-b", "stage.cir"], cwd=folder, check=True, capture_output=True, timeout=120
    )
    time, bus, _, current = np.loadtxt(folder / "out.txt").T
    edges = np.arange(TICKS + 1) * TICK
    assert time[-1] == pytest.approx(edges[-1])
    charge = np.cumsum(np.append(0, np.diff(time) * (current[1:] + current[:-1]) / -2))
    return np.interp(edges[1:], time, bus), np.diff(np.interp(edges, time, charge)) / TICK


@pytest.mark.parametrize("case", CASES)
def test_both_fidelities_follow_ngspice_within_one_percent(case, tmp_path):
    values = {variable.name: variable.start for variable in PLANT.parameters + PLANT.inputs}
    values |= COMMON | CASES[case]
    bus, current = ngspice(values, tmp_path)
    assert np.ptp(bus) > 5, "the case must be a transient"
    for switched in (False, True):
        ours = Instance(PLANT, values | {"switched": switched}).record(TICKS)
        np.testing.assert_allclose(ours["bus_voltage"], bus, rtol=0.01)
        # The current passes through zero, so its error is taken against its peak.
        np.testing.assert_allclose(ours["battery_current"], current, atol=0.01 * abs(current).max())
        assert ours["continuous_conduction"].any() or "continuous" not in case
