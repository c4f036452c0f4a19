"""The TMS320F2808 controller."""

from bidcm_controller.f2808 import firmware
from bidcm_controller.f2808.codes import Fault, Mode, Polarity, Regulator, State
from bidcm_controller.f2808.scaling import CURRENT_WORD_ZERO, LAST_WORD, TICK, WORDS_PER_UNIT
from bidcm_fmu.model import Model
from bidcm_fmu.table import Limits, Value, Variable, input_, labels_of, output, parameter, state

PHASES = (1, 2, 3)

# A command may be anything that fits its word. The firmware clamps it.
_VOLTAGE_WORD = (0, LAST_WORD / WORDS_PER_UNIT)
_BOOST_WORD = (-CURRENT_WORD_ZERO / WORDS_PER_UNIT, (LAST_WORD - CURRENT_WORD_ZERO) / WORDS_PER_UNIT)
_BUCK_WORD = (-_BOOST_WORD[1], -_BOOST_WORD[0])

_REGULATORS = {**{member.value: member.name for member in Regulator}, 0: "none", 5: "soft start"}


def _revised(name: str, start: Value, unit: str, description: str, limits: Limits) -> Variable:
    return parameter(name, start, unit, f"Revised firmware: {description}", limits, tunable=True)


PARAMETERS = (
    parameter(
        "published_firmware", False, "", "Run the firmware as the thesis prints it, not the revised one"
    ),
    parameter("warm_start", True, "", "Begin with no start-up fault and the soft start complete"),
    parameter("adc_noise", 0.0, "", "Noise on each conversion, in ADC codes rms", (0, 1000), tunable=True),
    parameter("noise_seed", 0, "", "Selects the noise sequence"),
    _revised("voltage_gain", 64, "", "OVR's gain K, in 256ths of a compare count per ADC count", (1, 2048)),
    _revised("voltage_integral_ticks", 512, "", "OVR's integral time a, in ticks", (2, 65536)),
    _revised("large_error", 10.0, "V", "bus error beyond which OVR's gain rises", (0, 1100)),
    _revised("large_error_factor", 4, "", "how many times OVR's gain rises there", (1, 8)),
    _revised("current_gain", 256, "", "ICR's gain, in 65536ths of a compare count per ADC count", (1, 8192)),
    _revised("current_integral_ticks", 8, "", "ICR's integral time, in ticks", (2, 65536)),
    _revised("float_gain", 16, "", "IVR's gain, in 256ths of a compare count per ADC count", (1, 2048)),
    _revised("float_integral_ticks", 64, "", "IVR's integral time, in ticks", (2, 65536)),
    _revised("boost_current_trip", 65.0, "A", "over-current level towards the bus", (0, 100)),
    _revised("buck_current_trip", 35.0, "A", "over-current level towards the battery", (0, 100)),
    _revised("temperature_trip", 100.0, "degC", "over-temperature level", (-40, 250)),
    _revised("bus_voltage_trip", 800.0, "V", "bus over-voltage level", (0, 1100)),
    _revised("battery_voltage_trip", 320.0, "V", "battery over-voltage level", (0, 1100)),
)

MEASUREMENTS = (
    input_("bus_voltage", 700.0, "V", "Measured bus voltage"),
    input_("battery_voltage", 270.0, "V", "Measured battery voltage"),
    *(
        input_(f"phase_current_{n}", 0.0, "A", f"Measured current of phase {n}, towards the bus")
        for n in PHASES
    ),
    input_("heatsink_temperature", 40.0, "degC", "Measured heatsink temperature"),
)

COMMANDS = (
    input_("command_state", 0, "", "Commanded state", labels=labels_of(State)),
    input_("command_mode", 0, "", "Commanded mode", labels=labels_of(Mode)),
    input_("bus_voltage_setpoint", 700.0, "V", "Bus set-point, or its limit in hybrid boost", _VOLTAGE_WORD),
    input_("battery_voltage_setpoint", 280.0, "V", "Float voltage in hybrid buck", _VOLTAGE_WORD),
    input_("boost_current_setpoint", 60.0, "A", "Current towards the bus: set-point or limit", _BOOST_WORD),
    input_("buck_current_setpoint", 30.0, "A", "Current towards the battery: set-point or limit", _BUCK_WORD),
    input_("link_up", True, "", "Command frames arrive in each tick. While false, the last ones hold"),
    input_("voltage_frame_up", True, "", "False withholds the frame of state, mode and voltages"),
    input_("current_frame_up", True, "", "False withholds the frame of currents"),
)

OUTPUTS = (
    output("duty", float, "1", "Duty of the driven switches: the compare register / 2500"),
    output("polarity", int, "", "Which switches are driven", labels=labels_of(Polarity)),
    output("state", int, "", "Reported state", labels=labels_of(State)),
    output("mode", int, "", "Reported mode", labels=labels_of(Mode)),
    output("faults", int, "", "Latched faults, as a bit mask", flags=labels_of(Fault)),
    output("active_regulator", int, "", "The regulator in charge of the next duty", labels=_REGULATORS),
    *(
        output(f"fault_{fault.name.lower()}", bool, "", f"Bit {fault.value} of faults: {label}")
        for fault, label in zip(Fault, labels_of(Fault).values(), strict=True)
    ),
)

STATES = (
    *(state(f"{name}_counts", int, "", "Averaged ADC result") for name in ("bus", "battery", "temperature")),
    *(state(f"current_counts_{n}", int, "", "Averaged ADC result") for n in PHASES),
    state("noise_draws", int, "", "Position in the noise sequence"),
    *(state(f"commanded_{name}", int, "", "From the last command byte") for name in ("state", "mode")),
    *(state(f"{name}_word", int, "", "Last command word") for name in ("battery", "bus", "buck", "boost")),
    *(
        state(f"{name}_target", int, "", "Clamped, in counts; buck is negative")
        for name in ("bus", "buck", "boost")
    ),
    *(state(f"{name}_frame_age", int, "", "Ticks since it arrived") for name in ("voltage", "current")),
    *(state(f"{name}_frame_seen", bool, "", "It has arrived") for name in ("voltage", "current")),
    state("compare", int, "", "The compare register"),
    state("next_compare", int, "", "Computed in this tick, written in the next"),
    state("soft_start", int, "", "Soft-start counter"),
    state("status_timer", int, "", "Ticks since status was last sent"),
    state("status_count", int, "", "How often status has been sent"),
    *(state(f"{name}_frame", int, "", "Last status payload sent") for name in ("state", "currents")),
    state("ivr", int, "", "Published firmware: regulator output"),
    *(
        state(f"{name}{part}", int, "", "Published firmware: regulator output or past error")
        for name in ("ovr_n", "ovr_z", "icr")
        for part in ("", "_error_1", "_error_2")
    ),
    *(
        state(f"{name}_{part}", int, "", "Revised firmware: integral, or its share of the error per tick")
        for name in ("voltage", "current", "float")
        for part in ("integral", "rate")
    ),
    *(
        state(f"{name}_counts", int, "", "Revised firmware: a parameter in ADC counts")
        for name in ("large_error", "boost_trip", "buck_trip", "temperature_trip", "bus_trip", "battery_trip")
    ),
)

MODEL = Model(
    name="F2808Controller",
    description="The converter's TMS320F2808 firmware, tick by tick, in its own integer arithmetic",
    module=__name__,
    tick=TICK,
    variables=(*PARAMETERS, *MEASUREMENTS, *COMMANDS, *OUTPUTS, *STATES),
    on_start=firmware.ON_START,
    before_step=firmware.BEFORE_STEP,
    on_tick=firmware.ON_TICK,
    after_step=firmware.AFTER_STEP,
    vector_kernels=firmware.VECTOR_KERNELS,
    default_step=TICK,
)
