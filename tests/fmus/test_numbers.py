"""The built FMUs give the firmware's numbers, the pair's, and each other's."""

import numpy as np
import pytest

from bidcm_fmu.catalogue import load_model, model_names
from bidcm_fmu.hosting.fmu_instance import FmuInstance
from bidcm_fmu.instance import Instance
from fmus.driver import TICK
from traces import NAMES, POWER_UP, read_trace

SAMPLED = ("bus_voltage", "battery_voltage", "phase_current_2", "duty", "polarity", "state", "load_energy")


def assert_agree(rows, expected):
    for name in expected.dtype.names:
        tolerance = 1e-9 if expected.dtype[name].kind == "f" else 0
        np.testing.assert_allclose(rows[name], expected[name], rtol=tolerance, atol=tolerance, err_msg=name)


@pytest.mark.parametrize("trace", NAMES)
def test_the_published_firmware_matches_every_row_of_a_trace(runtime, trace):
    inputs, expected = read_trace(trace)
    with FmuInstance(runtime / "F2808Controller.fmu", POWER_UP) as controller:
        rows = controller.record(len(expected["duty"]), 1, inputs, list(expected))
    for name, values in expected.items():
        np.testing.assert_array_equal(rows[name], values, name)


@pytest.mark.parametrize(("step", "steps"), [(50e-6, 1000), (73e-6, 1000), (1e-3, 100), (0.1, 4)])
def test_the_converter_gives_the_pairs_numbers_at_any_host_step(built, runtime, open_fmu, step, steps):
    converter = open_fmu(runtime / "DcmConverter.fmu").start()
    with (
        FmuInstance(built / "F2808Controller.fmu") as controller,
        FmuInstance(built / "DcmPlant.fmu") as plant,
    ):
        gates = controller.wire_to(plant, {"duty": "duty", "polarity": "polarity"})
        sensed = [v.name for v in plant.model.outputs if v.name in controller.model.by_name]
        sensors = plant.wire_to(controller, {name: name for name in sensed})
        for count in range(1, steps + 1):
            load = 9e3 if count <= steps // 2 else -4e3
            converter.set(load_power=load)
            plant.set(load_power=load)
            converter.step(step)
            while plant.ticks < count * round(step * 1e6) // 50:
                gates()
                sensors()
                controller.step()
                plant.step()
            pair = [
                (plant if plant.model.by_name.get(n) in plant.model.outputs else controller)[n]
                for n in SAMPLED
            ]
            assert [converter[name] for name in SAMPLED] == pair
        assert controller["polarity"] == -1


@pytest.mark.parametrize("values", [{}, {"switched": True}, {"published_firmware": True, "adc_noise": 2}])
def test_the_two_runtimes_agree_on_the_converter(built, values):
    inputs = {"load_power": np.repeat([0, 11e3, -5e3, 3e3, 40e3], 40)}
    with (
        FmuInstance(built / "DcmConverter.fmu", values) as native,
        FmuInstance(built / "python/DcmConverter.fmu", values) as python,
    ):
        expected = native.record(200, 20, inputs)
        assert_agree(python.record(200, 20, inputs), expected)
    assert np.ptp(expected["bus_voltage"]) > 50


def test_the_two_runtimes_agree_on_the_plant(built):
    inputs = {
        "duty": np.linspace(0, 0.7, 300),
        "polarity": np.repeat([1, 0, -1], 100),
        "load_conductance": 0.01,
    }
    with FmuInstance(built / "DcmPlant.fmu") as native, FmuInstance(built / "python/DcmPlant.fmu") as python:
        assert_agree(python.record(300, 3, inputs), native.record(300, 3, inputs))


@pytest.mark.parametrize("name", model_names())
def test_every_models_native_fmu_gives_the_numbers_of_its_kernels(name):
    model = load_model(name)
    with FmuInstance(model) as fmu:
        direct = Instance(model)
        assert fmu.outputs() == pytest.approx(direct.outputs(), rel=1e-9)
        assert_agree(fmu.record(100, 25), direct.record(100, 25))


def test_a_tunable_parameter_takes_effect_in_the_next_step(runtime, open_fmu):
    fmu = open_fmu(runtime / "DcmConverter.fmu").start(load_power=6e3)
    fmu.step(0.1)
    assert fmu["faults"] == 0
    fmu.set(bus_voltage_trip=600.0)
    fmu.step(100 * TICK)
    assert fmu["fault_bus_over_voltage"]
