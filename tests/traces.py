"""The original firmware's recorded ticks, as the controller's inputs and expected outputs."""

import lzma
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent / "data" / "firmware-traces"
NAMES = ("electric", "faults", "hybrid_boost", "hybrid_buck", "mixed")
POWER_UP = {"published_firmware": True, "warm_start": False}


def read_trace(name):
    """Inputs and outputs by name, with a value for each tick."""
    with lzma.open(FOLDER / f"{name}.csv.xz", "rt") as file:
        header = file.readline().strip().split(",")
        row = dict(zip(header, np.loadtxt(file, dtype=np.int64, delimiter=",").T, strict=True))
    inputs = {
        "bus_voltage": (row["adc_bus"] - 90) / 60,
        "heatsink_temperature": (row["adc_temperature"] - 32476) / 143,
        "phase_current_1": (32980 - row["adc_current_1"]) / 1200,
        "phase_current_2": (32960 - row["adc_current_2"]) / 1200,
        "phase_current_3": (32620 - row["adc_current_3"]) / 1200,
        "command_state": row["command_byte"] & 3,
        "command_mode": row["command_byte"] >> 2 & 3,
        "battery_voltage_setpoint": row["low_side_word"] / 20,
        "bus_voltage_setpoint": row["bus_word"] / 20,
        "buck_current_setpoint": (32000 - row["buck_word"]) / 20,
        "boost_current_setpoint": (row["boost_word"] - 32000) / 20,
        "link_up": row["frame_received"].astype(bool),
    }
    outputs = {"duty": row["compare"] / 2500} | {k: row[k] for k in ("polarity", "state", "mode", "faults")}
    return inputs, outputs
