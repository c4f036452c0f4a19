"""The six-phase converter's timer and states. The shipped scenarios hold the acceptance figures."""

from itertools import groupby

import numpy as np
import pytest

from bidcm import Instance, load_model
from bidcm_controller.designs.six_phase_states import State

MILLISECOND = 100  # ticks


def running(milliseconds=10, **values):
    converter = Instance(load_model("SixPhaseConverter"), values)
    converter.step(milliseconds * MILLISECOND)
    return converter


def states(rows):
    return [State(state).name.lower() for state, _ in groupby(rows["state"])]


def test_phases_stay_a_sixth_of_the_period_apart_while_it_changes():
    converter = running(current_setpoint=10)
    converter.set(current_setpoint=40)
    wave = converter.waveforms(60)
    starts = [wave["time"][1:][np.diff(wave[f"gate_{n + 1}"]) == -1] for n in range(6)]
    periods = np.diff(starts[0])
    assert periods[-1] > 2 * periods[0]
    for n, later in enumerate(starts[1:], 1):
        later = later[later > starts[0][0]][: len(periods)]
        assert later == pytest.approx(starts[0][:-1] + n / 6 * periods, abs=1 / 84e6)


def test_the_ripple_is_at_most_seven_and_a_half_percent():
    def ripple(storage):
        converter = running(
            1, storage_open_circuit_voltage=storage, upper_threshold=100, open_loop=True, period_factor=1
        )
        return converter["storage_current_ripple"] / -converter["storage_current"]

    assert max(map(ripple, range(20, 81))) == pytest.approx(0.075, abs=0.001)


def test_the_period_stays_within_the_timer():
    assert running(current_setpoint=1)["period"] == pytest.approx(10e-6)
    slow = running(50, inductance=10e-3)
    assert slow["period"] == pytest.approx(65535 / 84e6)
    assert slow["turn_on_current"] == 0


def test_an_ultracapacitor_integrates_the_current_and_stops_at_each_threshold():
    converter = running(ultracapacitor=True, storage_capacitance=0.5, storage_resistance=0.02)
    rows = converter.record(2, 20 * MILLISECOND)
    assert np.diff(rows["storage_voltage"]) == pytest.approx(30 * 0.02 / 0.5, rel=0.002)
    rows = converter.record(1500, 10)
    assert states(rows) == ["charge", "ready"]
    assert converter["storage_voltage"] == pytest.approx(48 - 30 * 0.02, abs=0.03)
    rows = converter.record(5000, 10, {"selector": 2})
    assert states(rows) == ["discharge", "ready"]
    assert (converter["storage_empty"], converter["storage_current"]) == (True, 0)


def test_an_empty_ultracapacitor_charges_within_the_peak_limit():
    """Below 7 V the period is so long that the loop oscillates."""
    converter = running(0, ultracapacitor=True, storage_capacitance=1, storage_open_circuit_voltage=0)
    rows = converter.record(4000, 10)
    assert rows["storage_current"].min() > -6 * 15 / 2
    assert rows["storage_current"][rows["storage_voltage"] > 7.5] == pytest.approx(-30, rel=0.01)
    assert converter["storage_voltage"] > 9


def test_reversing_waits_for_zero_current():
    converter = running()
    rows = converter.record(5 * MILLISECOND, inputs={"selector": 2})
    assert states(rows)[-2:] == ["ready", "discharge"]
    assert rows["storage_current"][np.argmax(rows["state"] == State.DISCHARGE)] == 0
    assert not rows["turn_on_current"].any()


@pytest.mark.parametrize("ticks_on", [1, 2, 3, 4, 5, 8, 20, 500])
def test_the_contactor_opens_only_at_zero_current(ticks_on):
    converter = running(0)
    converter.step(ticks_on)
    converter.set(switch_on=False)
    for _ in range(MILLISECOND):
        converter.step()
        assert converter["contactor_closed"] or not (converter["x"][:6].any() or converter["gates"].any())
    assert converter["state"] == State.OFF


def test_a_current_that_persists_is_a_fault_with_the_contactor_held():
    converter = running(inductor_resistance=0.6)
    rows = converter.record(300, 10, {"switch_on": False, "bus_source_voltage": 35, "clear_fault": True})
    assert states(rows)[-2:] == ["stopping", "fault"]
    assert rows["contactor_closed"].all()
    assert converter["fault_current_persists"]
    assert converter["storage_current"] == pytest.approx(6 * (40 - 35) / 0.6)

    converter.record(1, MILLISECOND, {"bus_source_voltage": 100, "clear_fault": False, "switch_on": True})
    assert (converter["state"], converter["contactor_closed"]) == (State.FAULT, False)
    rows = converter.record(5000, inputs={"clear_fault": True})
    assert states(rows)[-4:] == ["off", "precharge", "ready", "charge"]
    assert converter["faults"] == 0


@pytest.mark.parametrize("values", [{"precharge_resistance": 100}, {"bus_source_voltage": 30}], ids=str)
def test_a_bus_that_does_not_charge_is_a_fault(values):
    rows = running(0, warm_start=False, precharge_timeout=0.3, **values).record(31, 10 * MILLISECOND)
    assert states(rows) == ["precharge", "fault"]
    assert rows["fault_precharge_timeout"][-1]
    assert not rows["contactor_closed"].any()
