import re

import numpy as np
import pytest

from bidcm import BadInput, Instance, load_model, run_batch
from bidcm_fmu.compiler.backend import Target, optimise, portable_module
from bidcm_fmu.compiler.lanes import AVX2_LANES, AVX512_LANES

CONVERTER = load_model("DcmConverter")


@pytest.mark.parametrize("lanes", [1, AVX2_LANES, AVX512_LANES])
def test_every_case_gives_the_single_run_to_the_bit(lanes, monkeypatch):
    """Neighbouring lanes differ in every branch: firmware, fidelity, mode, noise, faults."""
    monkeypatch.setattr(Target, "lanes", lanes)
    cases, random = 37, np.random.default_rng(1)
    values = {
        "inductance_2": random.uniform(100e-6, 200e-6, cases),
        "bus_capacitance": random.choice([20e-6, 470e-6, 1e-3], cases),
        "initial_bus_voltage": random.choice([0, 700, 700, 700, 820], cases),
        "published_firmware": random.random(cases) < 0.3,
        "switched": random.random(cases) < 0.3,
        "losses": random.random(cases) < 0.7,
        "adc_noise": random.choice([0, 0, 1.5], cases),
        "command_mode": random.integers(0, 3, cases),
        "generator_conductance": random.choice([0, 2], cases),
        "battery_resistance": 0.2,
    }
    load = random.uniform(-5e3, 11e3, (cases, 12))
    batch = run_batch(CONVERTER, values, 0.12, interval=0.01, inputs={"load_power": load}, in_lanes=lanes > 1)

    np.testing.assert_allclose(batch["time"], np.arange(1, 13) * 0.01)
    assert 0 < np.count_nonzero(batch["faults"][:, -1]) < cases
    for case in range(cases):
        alone = Instance(CONVERTER, {name: np.broadcast_to(v, cases)[case] for name, v in values.items()})
        rows = alone.record(12, 200, {"load_power": load[case]})
        for name in rows.dtype.names:
            np.testing.assert_array_equal(batch[name][case], rows[name], err_msg=f"{name} of case {case}")


def test_one_step_by_default_with_progress():
    shares = []
    values = {"bus_voltage_setpoint": [660, 690, 720], "load_power": 4000, "command_mode": "electric"}
    batch = run_batch(CONVERTER, values, 0.5, signals=["bus_voltage"], progress=shares.append)
    assert list(batch) == ["time", "bus_voltage"]
    np.testing.assert_allclose(batch["bus_voltage"], [[660], [690], [720]], atol=0.3)
    assert shares[-1] == 1


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({"inductance_1": [1e-4, -1]}, {}, "inductance_1 is -1.0, but must be from 1e-06 to 1 H"),
        ({"load_power": [0, np.nan]}, {}, "load_power is nan"),
        ({"command_mode": [0, 0.5, 1]}, {}, "command_mode is 0.5"),
        ({"load_power": [1, 2], "load_current": [1, 2, 3]}, {}, "one for each case"),
        ({"bus_voltage": [1]}, {}, "only parameters and inputs"),
        ({}, {"interval": 1e-6}, "from one tick"),
        ({}, {"interval": 0.3}, "whole number of steps"),
        ({}, {"inputs": {"load_power": [1, 2]}}, "must fit"),
        ({}, {"signals": ["bus_volts"]}, "did you mean bus_voltage"),
        ({"load_power": np.zeros(1000)}, {"interval": 50e-6}, "more than 250000000 values"),
    ],
)
def test_bad_input_is_named(values, options, message):
    with pytest.raises(BadInput, match=message):
        run_batch(CONVERTER, values, 1.0, **options)


@pytest.mark.parametrize(("cpu", "lanes"), [("znver3", AVX2_LANES), ("skylake-avx512", AVX512_LANES)])
def test_the_firmware_and_the_plant_both_fit_vector_lanes(cpu, lanes):
    """One awkward line makes LLVM give up in silence, and only the speed would show it."""
    module = portable_module(load_model("DcmConverter"), lanes)
    optimised = optimise(module, Target("x86_64-unknown-linux-gnu", cpu), lanes)
    tick = str(optimised.get_function("bidcm_run"))
    assert re.search(rf"= mul [a-z ]*<{lanes} x i64>", tick)
    assert tick.count(f"= fmul <{lanes} x double>") > 100
    assert ("masked.store" in tick) == (lanes == AVX512_LANES)
