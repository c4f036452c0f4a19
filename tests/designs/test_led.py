"""The LED firmware. The shipped scenarios hold the acceptance figures."""

import numpy as np
import pytest

from bidcm import BadInput, Instance, load_model

NAMES = ["LedBuck", "LedBoost", "LedBuckBoost", "LedSepic"]
MILLISECOND = 333  # ticks


def lit(name="LedBoost", **values):
    driver = Instance(load_model(name), values)
    driver.step(30 * MILLISECOND)
    return driver


def test_the_feedback_is_the_mid_pulse_current_in_adc_counts():
    driver = lit("LedBuck")
    wave = driver.waveforms(1)
    middle = np.interp(driver.time + 1.5e-6, wave["time"], wave["led_current"])
    driver.step()
    assert driver["feedback"] * 4096 == np.floor(middle * 0.02 * 30 / 3.3 * 4096)


@pytest.mark.parametrize("name", NAMES)
def test_an_offset_is_cancelled(name):
    clean = lit(name)
    volts = 0.1 * clean["shunt_resistance"] * clean["sense_gain"]
    assert lit(name, sense_offset=volts)["led_current"] == pytest.approx(clean["led_current"], abs=0.002)
    uncancelled = lit(name, sense_offset=volts, offset_cancellation=False)
    assert uncancelled["led_current"] == pytest.approx(clean["led_current"] - 0.1, abs=0.003)


@pytest.mark.parametrize("milliseconds_off", [0.1, 1.01, 3])
def test_a_dying_current_is_not_taken_for_offset(milliseconds_off):
    driver = lit()
    driver.record(1, round(milliseconds_off * MILLISECOND), {"power_enable": False})
    driver.record(1, 20 * MILLISECOND, {"power_enable": True})
    assert driver["led_current"] == pytest.approx(1, abs=0.005)


def test_a_drifted_offset_is_measured_again_while_the_power_is_off():
    driver = lit()
    driver.record(1, 20 * MILLISECOND, {"sense_offset": 0.2})
    assert driver["led_current"] == pytest.approx(0.9, abs=0.005)
    driver.record(2, 20 * MILLISECOND, {"power_enable": [False, True]})
    assert driver["led_current"] == pytest.approx(1, abs=0.005)


def test_the_set_point_is_limited_but_an_injection_is_not():
    assert lit(current_setpoint=3)["led_current"] == pytest.approx(1, abs=0.005)
    assert lit(reference_injection=0.1)["led_current"] == pytest.approx(1.1, abs=0.005)


@pytest.mark.parametrize("duty", [0, 0.1234, 0.9, 1])
def test_dimming_is_at_500_hertz_in_thousandths(duty):
    switching = lit(dimming=True, dimming_duty=duty).record(2000)["switching"]  # three dimming periods
    assert switching.mean() == pytest.approx(round(duty, 3), abs=0.001)
    assert np.count_nonzero(switching != np.roll(switching, 1)) == (6 if 0 < duty < 1 else 0)


def test_the_frozen_controller_resumes_from_its_stored_duty():
    duty = lit(dimming=True).record(2000)["duty"]
    last_lit = np.flatnonzero((duty[:-1] > 0) & (duty[1:] == 0))[0]
    first_lit = last_lit + 1 + np.argmax(duty[last_lit + 1 :] > 0)
    assert duty[first_lit] == pytest.approx(duty[last_lit], abs=1e-4)


def test_the_buck_has_no_dimming():
    with pytest.raises(BadInput, match="no variable 'dimming'"):
        lit("LedBuck", dimming=True)


@pytest.mark.parametrize("name", NAMES)
def test_a_trip_latches_until_it_is_cleared(name):
    driver = lit(name, **({"over_voltage_trip": 7} if name == "LedBuck" else {"dimming": True}))
    driver.record(1, 30 * MILLISECOND, {"string_open": True})
    assert driver["fault_over_voltage"]
    rows = driver.record(10 * MILLISECOND, inputs={"string_open": False, "duty_injection": 0.1})
    assert np.all(rows["faults"] == 1)
    assert not rows["applied_duty"].any()
    assert not rows["current_reference"].any()

    driver.record(2, inputs={"clear_fault": [True, False], "duty_injection": 0})
    rows = driver.record(40 * MILLISECOND)
    assert not rows["faults"].any()
    assert rows["led_current"][-2000:].mean() == pytest.approx(1 if name == "LedBuck" else 0.5, abs=0.02)


def test_the_buck_boost_trips_relative_to_its_supply():
    driver = lit("LedBuckBoost", input_voltage=16)
    assert driver["output_voltage"] > 28
    driver.record(1, 5 * MILLISECOND, {"string_open": True})
    assert driver["output_voltage"] == pytest.approx(16 + 16, abs=0.4)


def test_background_tasks_read_each_command_at_its_own_rate():
    driver = lit(background_tasks=True)
    driver.step(MILLISECOND)
    rows = driver.record(25 * MILLISECOND, inputs={"current_setpoint": 0.5, "dimming": True})
    changes = [np.argmax(rows["current_reference"] == 0.5), np.argmax(rows["switching"] == 0)]
    # The dimming starts at 50 ms, with its lit half.
    assert 31 + np.array(changes) * 3e-3 == pytest.approx([40, 51], abs=0.1)


def test_the_published_tuning_barely_holds_the_sepic():
    published = {"current_b0": 0.007, "current_b1": -0.010, "current_b2": 0.005}
    assert np.ptp(lit("LedSepic").record(1000)["led_current"]) < 0.002
    ideal = lit("LedSepic", inductor_resistance=0, output_capacitor_resistance=0, **published)
    assert np.ptp(ideal.record(1000)["led_current"]) > 0.2
