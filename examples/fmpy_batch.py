"""A batch with FMPy alone: how far the bus dips under a 6 kW load, for several capacitors and batteries.

bidcm build DcmConverter --out fmus
python examples/fmpy_batch.py fmus/DcmConverter.fmu
"""

import itertools
import shutil
import sys

import fmpy

# Unpack and load the FMU once, and reset it between cases.
folder = fmpy.extract(sys.argv[1])
description = fmpy.read_model_description(folder)
fmu = fmpy.instantiate_fmu(folder, description)

print("bus_capacitance,battery_open_circuit_voltage,bus_voltage_min")
for capacitance, battery in itertools.product((470e-6, 1000e-6, 2200e-6), (200, 270, 300)):
    fmu.reset()
    values = {"bus_capacitance": capacitance, "battery_open_circuit_voltage": battery, "load_power": 6000}
    rows = fmpy.simulate_fmu(
        folder,
        stop_time=0.2,
        output_interval=1e-3,
        start_values=values,
        output=["bus_voltage_min"],  # the least within each step, so that no dip falls between rows
        model_description=description,
        fmu_instance=fmu,
    )
    print(f"{capacitance},{battery},{rows['bus_voltage_min'].min():.3f}")

fmu.freeInstance()
shutil.rmtree(folder)
