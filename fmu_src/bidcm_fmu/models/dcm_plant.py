"""The three-phase power stage, with its ports, sensors, losses and heat."""

from bidcm_fmu.model import Model, Waveform
from bidcm_fmu.table import Limits, Variable, input_, output, parameter, state
from bidcm_plant.dcm import stage, waveform
from bidcm_plant.dcm.gates import PERIOD
from bidcm_plant.dcm.ports import Response

PHASES = (1, 2, 3)
_SIDES = ("battery", "bus")
_KEPT = ("kept_length", *Response._fields)
_POLARITIES = {-1: "buck", 0: "off", 1: "boost"}
_AT_TEST_POINT = f"at {stage.TEST_VOLTAGE:g} V and {stage.TEST_CURRENT:g} A"


def _assumed(name: str, start: float, unit: str, description: str, limits: Limits) -> Variable:
    return parameter(name, start, unit, description, limits, assumed=True, tunable=True)


PARAMETERS = (
    parameter("switched", False, "", "Step from gate edge to gate edge, not a period at a time"),
    parameter("losses", True, "", "False makes everything but the battery resistance ideal"),
    parameter("interleaved", True, "", "False puts the three phases in step, for comparison"),
    *(parameter(f"inductance_{n}", 140e-6, "H", f"Inductor of phase {n}", (1e-6, 1)) for n in PHASES),
    parameter("bus_capacitance", 1000e-6, "F", "Bus capacitor", (1e-6, 100)),
    parameter("battery_capacitance", 160e-6, "F", "Capacitor on the battery side", (1e-6, 100)),
    parameter("initial_bus_voltage", 700.0, "V", "Bus voltage at the start", (0, 2000)),
    _assumed("battery_resistance", 0.15, "Ohm", "The battery's internal resistance", (0, 100)),
    _assumed("load_fade_voltage", 100.0, "V", "Below this, load_power acts as a resistance", (1, 2000)),
    _assumed("winding_resistance", 0.02, "Ohm", "Each inductor's winding", (0, 1)),
    _assumed("igbt_drop", 0.9, "V", "IGBT threshold voltage", (0, 10)),
    _assumed("igbt_resistance", 0.012, "Ohm", "IGBT slope resistance", (0, 1)),
    _assumed("diode_drop", 0.9, "V", "Diode threshold voltage", (0, 10)),
    _assumed("diode_resistance", 0.009, "Ohm", "Diode slope resistance", (0, 1)),
    _assumed("turn_off_energy", 6e-3, "J", f"IGBT turn-off energy {_AT_TEST_POINT}", (0, 0.1)),
    _assumed("turn_on_energy", 7e-3, "J", f"IGBT turn-on energy {_AT_TEST_POINT}", (0, 0.1)),
    _assumed("recovery_energy", 4e-3, "J", f"Diode recovery energy {_AT_TEST_POINT}", (0, 0.1)),
    _assumed("module_resistance", 0.05, "K/W", "From the lumped devices to the heatsink", (0, 10)),
    _assumed("module_time_constant", 0.1, "s", "The devices' thermal lag", (0, 1000)),
    _assumed("heatsink_resistance", 0.08, "K/W", "From the heatsink to the coolant", (0, 10)),
    _assumed("heatsink_capacity", 500.0, "J/K", "The heatsink's heat capacity", (0, 1e6)),
    _assumed("current_sensor_bandwidth", 2e3, "Hz", "Corner of the phase current filters", (1, 1e9)),
    _assumed("voltage_sensor_bandwidth", 20e3, "Hz", "Corner of the voltage anti-alias filters", (1, 1e9)),
)

GATES = (
    input_("duty", 0.0, "1", "Duty of the driven switches", (0, 1)),
    input_("polarity", 0, "", "Which switches are driven", labels=_POLARITIES),
    input_("duty_injection", 0.0, "1", "Added to the duty, as by a frequency response analyser", (-1, 1)),
)

PORTS = (
    input_("battery_open_circuit_voltage", 270.0, "V", "The battery's voltage with no current", (0, 2000)),
    input_("load_current", 0.0, "A", "Constant-current load; negative is regeneration", (-1e4, 1e4)),
    input_("load_power", 0.0, "W", "Constant-power load; negative is regeneration", (-1e7, 1e7)),
    input_("load_conductance", 0.0, "S", "Resistive load", (0, 1e6)),
    input_("generator_voltage", 700.0, "V", "The generator's voltage with no current", (0, 2000)),
    input_("generator_conductance", 0.0, "S", "In series with the generator; 0 disconnects it", (0, 1e9)),
    input_("generator_current_limit", 200.0, "A", "The most that the generator gives", (0, 1e6)),
    input_("coolant_temperature", 40.0, "degC", "Coolant, and the heatsink at the start", (-60, 300)),
)

OUTPUTS = (
    output("bus_voltage", float, "V", "Bus voltage, from its sensor"),
    output("battery_voltage", float, "V", "Voltage at the battery's terminals, from its sensor"),
    *(
        output(f"phase_current_{n}", float, "A", f"Mean current of phase {n}, from its sensor")
        for n in PHASES
    ),
    output("heatsink_temperature", float, "degC", "Heatsink temperature"),
    output("module_temperature", float, "degC", "Temperature of the devices, lumped as one"),
    output("battery_current", float, "A", "Current from the battery: mean over the step"),
    output("bus_current", float, "A", "Current from the three legs to the bus: mean over the step"),
    output("generator_current", float, "A", "Current from the generator: mean over the step"),
    output("loss_power", float, "W", "The converter's losses: mean over the step"),
    output("bus_voltage_min", float, "V", "Least bus voltage in the step"),
    output("bus_voltage_max", float, "V", "Greatest bus voltage in the step"),
    output("peak_current", float, "A", "Greatest current in any inductor in the step, of either sign"),
    output("continuous_conduction", bool, "", "Some phase ended a period with a current, in the step"),
    output("battery_energy", float, "J", "Energy from the battery so far, at its terminals"),
    output("generator_energy", float, "J", "Energy from the generator so far"),
    output("load_energy", float, "J", "Energy to the loads so far"),
    output("loss_energy", float, "J", "Energy lost in the converter so far"),
)

_CIRCUIT = (
    *(state(f"{side}_node", float, "V", "Capacitor voltage") for side in _SIDES),
    state(
        "battery_ripple", float, "V", "Averaged model: the part of that voltage that is not in battery_node"
    ),
    *(state(f"last_{side}_node", float, "V", "Capacitor voltage a tick ago") for side in _SIDES),
    *(
        state(f"current_{n}", float, "A", "Inductor current, in the last polarity's direction")
        for n in PHASES
    ),
    *(state(f"switch_on_{n}", bool, "", "The driven switch is on") for n in PHASES),
    state("driven", int, "", "This tick's polarity"),
    state("bucking", bool, "", "The last polarity, off apart, was buck"),
    state("pulse_width", float, "s", "This tick's pulses"),
    state("last_pulse_width", float, "s", "The last tick's pulses, which may still be running"),
    state("inductor_energy", float, "J", "In the three inductors, at the end of the last tick"),
    state("heat_flow", float, "W", "From the devices to the heatsink"),
)

_SOLVER = (
    *(state(f"{side}_guess", float, "V", "From a window's first voltage to its mean") for side in _SIDES),
    *(state(name, float, "", "The nodes' response over a window of that length") for name in _KEPT),
    *(state(f"odd_{side}_guess", float, "V", "The same, for odd windows") for side in _SIDES),
    *(state(f"odd_{name}", float, "", "The same, for odd windows") for name in _KEPT),
    state("solved_until", float, "s", "How far into the tick the circuit has come"),
    state("continuous", bool, "", "The last tick had continuous conduction"),
    state("tolerance", float, "1", "How far a guess may miss, as a share of the voltage"),
)

_ACCOUNTS = (
    *(state(f"charge_{n}", float, "C", "Through the inductor, in this tick") for n in PHASES),
    state("energy_into_legs", float, "J", "In this tick"),
    state("hard_start", bool, "", "A switch has turned on into a current in this tick"),
    state("drawn_energy", float, "J", "By the legs from the battery side, so far"),
    state("first_battery_voltage", float, "V", "On the capacitor, at the start"),
    state("step_battery_voltage", float, "V", "On the capacitor, as this step began"),
    state("step_ticks", int, "", "Ticks in this step"),
    *(state(f"{port}_charge", float, "C", "In this step") for port in (*_SIDES, "generator")),
    state("step_loss", float, "J", "In this step"),
)

_CONSTANTS = (
    *(state(f"per_henry_{n}", float, "1/H", "Reciprocal of the inductance") for n in PHASES),
    state("mean_per_henry", float, "1/H", "Of the three phases"),
    state("mean_inductance", float, "H", "Its reciprocal"),
    *(state(f"{device}_path_drop", float, "V", "With losses on or off") for device in ("switch", "diode")),
    *(state(f"{device}_path_resistance", float, "Ohm", "With the winding") for device in ("switch", "diode")),
    *(
        state(f"turn_{edge}_charge", float, "s", "From the bus, per ampere switched")
        for edge in ("on", "off")
    ),
    state("phase_shift", float, "s", "From one phase's period to the next's"),
    state("whole_periods", bool, "", "A tick is first tried as one window"),
    state("triangles", bool, "", "And that window first as three like triangles"),
    state("longest_window", float, "s", "For accuracy with this circuit"),
    *(
        state(f"{lag}_share", float, "1", "How far the lag moves in a tick")
        for lag in ("voltage", "voltage_ramp", "current", "module", "heatsink")
    ),
)

WAVEFORM = Waveform(
    signals=(
        *(output(f"inductor_current_{n}", float, "A", f"Current of phase {n}") for n in PHASES),
        output("total_current", float, "A", "The three phases' sum"),
        *(output(f"gate_{n}", int, "", f"Phase {n}: +1 lower switch on, -1 upper switch on") for n in PHASES),
        output("bus_voltage", float, "V", "On the bus capacitor"),
        output("battery_voltage", float, "V", "On the battery-side capacitor"),
    ),
    trace=waveform.trace,
    most_rows=waveform.MOST_ROWS,
)

MODEL = Model(
    name="DcmPlant",
    description="Three interleaved half bridges between a battery and a bus, averaged or switched",
    module=__name__,
    tick=PERIOD,
    variables=(*PARAMETERS, *GATES, *PORTS, *OUTPUTS, *_CIRCUIT, *_SOLVER, *_ACCOUNTS, *_CONSTANTS),
    on_start=stage.ON_START,
    before_step=stage.BEFORE_STEP,
    on_tick=(*stage.TAKE_GATES, *stage.ADVANCE),
    after_step=stage.AFTER_STEP,
    vector_kernels=stage.VECTOR_KERNELS,
    waveform=WAVEFORM,
    default_step=PERIOD,
)
