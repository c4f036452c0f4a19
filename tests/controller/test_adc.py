import numpy as np
import pytest

from bidcm import Instance, load_model

CONTROLLER = load_model("F2808Controller")


@pytest.mark.parametrize(
    ("name", "value", "result", "code"),
    [
        ("bus_voltage", 700, "bus_counts", 2631),  # 2630.6
        ("bus_voltage", 699.95, "bus_counts", 2630),  # 2630.4
        ("bus_voltage", -1e300, "bus_counts", 0),
        ("bus_voltage", 1e308, "bus_counts", 4095),
        ("battery_voltage", 270, "battery_counts", 1018),
        ("heatsink_temperature", 40, "temperature_counts", 2387),
        ("phase_current_1", 10, "current_counts_1", 1311),
        ("phase_current_2", 28, "current_counts_2", 0),
        ("phase_current_3", -28, "current_counts_3", 4095),
    ],
)
def test_a_conversion_is_the_nearest_code_saturated(name, value, result, code):
    controller = Instance(CONTROLLER, {name: value})
    controller.step()
    assert controller[result] == 16 * code


def noisy(seed):
    signals = ["bus_counts", "current_counts_1", "current_counts_2"]
    return Instance(CONTROLLER, {"adc_noise": 3, "noise_seed": seed}).record(20_000, signals=signals)


def test_noise_is_independent_for_each_conversion():
    rows, one_conversion = noisy(1), 16 * np.sqrt(3**2 + 1 / 12)
    assert rows["bus_counts"].mean() == pytest.approx(90 + 60 * 700, abs=1)
    assert rows["bus_counts"].std() == pytest.approx(one_conversion / np.sqrt(2), rel=0.02)
    assert rows["current_counts_1"].std() == pytest.approx(one_conversion / np.sqrt(4), rel=0.02)
    assert abs(np.corrcoef(rows["current_counts_1"], rows["current_counts_2"])[0, 1]) < 0.03
    assert abs(np.corrcoef(rows["bus_counts"][1:], rows["bus_counts"][:-1])[0, 1]) < 0.03


def test_the_seed_selects_the_noise():
    assert (noisy(1) == noisy(1)).all()
    assert abs(np.corrcoef(noisy(1)["bus_counts"], noisy(2)["bus_counts"])[0, 1]) < 0.03
