"""Runs an SSP under FMPy, libcosim and Ecos. Each gives the real `signals` after each step, as columns.

A signal is a component's name and a variable's.
"""

import numpy as np

from bidcm_fmu.table import output


def run_fmpy(ssp, step, steps, signals):
    from fmpy.ssp.simulation import simulate_ssp

    rows = simulate_ssp(str(ssp), stop_time=(steps - 0.5) * step, step_size=step)
    return np.column_stack([rows[f"{component}.{name}"] for component, name in signals])


def run_libcosim(ssp, step, steps, signals):
    """It takes the step from the SSP itself."""
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimObserver import CosimObserver

    execution = CosimExecution.from_ssp_file(str(ssp))
    observer = CosimObserver.create_last_value()
    execution.add_observer(observer)
    places = [
        (execution.slave_index_from_instance_name(component), [output(name, float, "", "").reference])
        for component, name in signals
    ]
    rows = []
    for _ in range(steps):
        assert execution.step()
        rows.append([observer.last_real_values(*place)[0] for place in places])
    assert execution.status().current_time == round(steps * step * 1e9)
    return np.array(rows)


def run_ecos(ssp, step, steps, signals):
    from ecospy import EcosSimulation

    with EcosSimulation(step_size=step, ssp_path=str(ssp)) as simulation:
        simulation.init()
        rows = []
        for _ in range(steps):
            simulation.step()
            rows.append([simulation.get_real(f"{component}::{name}") for component, name in signals])
        simulation.terminate()
    return np.array(rows)


MASTERS = {"FMPy": run_fmpy, "libcosim": run_libcosim, "Ecos": run_ecos}
