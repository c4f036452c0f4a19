import numpy as np
import pytest
from scipy.signal import lfilter

from bidcm import Instance, load_model
from bidcm_controller.compensator import AntiWindup, Law, integral_gain, respond

# An integrator with two more poles, at 0.5 and -0.2.
B = (0.9, -0.7, 0.25, -0.1)
A = tuple(-np.poly([1, 0.5, -0.2])[1:])
ERRORS = np.random.default_rng(1).normal(size=400)


def pi(kp, ki_ts, anti_windup):
    return Law((kp + ki_ts, -kp, 0.0, 0.0), (1.0, 0.0, 0.0), 0.0, 1.0, anti_windup)


@pytest.mark.parametrize("anti_windup", AntiWindup)
def test_between_its_limits_it_is_the_linear_filter(anti_windup):
    outputs = respond(Law(B, A, -1e6, 1e6, anti_windup), ERRORS)
    assert outputs == pytest.approx(lfilter(B, [1, *-np.array(A)], ERRORS), abs=1e-10)


def test_pausing_is_conditional_integration():
    kp, ki_ts, integral, expected = 0.4, 0.1, 0.0, []
    for error in ERRORS:
        wanted = kp * error + integral + ki_ts * error
        if not (wanted > 1 and error > 0) and not (wanted < 0 and error < 0):
            integral += ki_ts * error
        expected.append(np.clip(wanted, 0, 1))
    assert {0, 1} < set(expected)
    assert respond(pi(kp, ki_ts, AntiWindup.PAUSE), ERRORS) == pytest.approx(expected, abs=1e-12)


def test_pausing_a_third_order_law_leaves_its_other_poles_running():
    law = Law(B, A, -1.0, 1.0, AntiWindup.PAUSE)
    gain = sum(B) / ((1 - 0.5) * (1 + 0.2))
    assert integral_gain(law) == pytest.approx(gain)
    rest = lfilter(B, [1, *-np.array(A)], ERRORS) - gain * np.cumsum(ERRORS)
    integral, expected = 0.0, []
    for error, other in zip(ERRORS, rest, strict=True):
        wanted = other + integral + gain * error
        if abs(wanted) <= 1 or wanted * error < 0:
            integral += gain * error
        expected.append(np.clip(wanted, -1, 1))
    assert respond(law, ERRORS) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("anti_windup", "samples"), [(AntiWindup.NONE, 87), (AntiWindup.CLAMP, 0), (AntiWindup.PAUSE, 0)]
)
def test_how_long_it_stays_at_a_limit_after_the_error_turns(anti_windup, samples):
    outputs = respond(pi(0.25, 0.1, anti_windup), [1.0] * 100 + [-1.0] * 100)
    assert np.count_nonzero(outputs[100:] == 1) == samples


def test_an_unstable_law_stays_finite():
    outputs = respond(Law(B, (3.0, 2.0, -9.0), -1.0, 1.0, AntiWindup.NONE), np.ones(2000))
    assert np.all(np.abs(outputs) <= 1)


def test_single_precision_is_float32_arithmetic():
    b, a = np.float32(B), np.float32(A)
    past_errors, past_outputs, expected = [np.float32(0)] * 3, [np.float32(0)] * 3, []
    for error in np.float32(ERRORS):
        products = [*(b * [error, *past_errors]), *(a * past_outputs)]
        expected.append(sum(products, np.float32(0)))
        past_errors, past_outputs = [error, *past_errors[:2]], [expected[-1], *past_outputs[:2]]
    assert respond(Law(B, A, -1e6, 1e6, single_precision=True), ERRORS).tolist() == expected


def test_a_model_runs_the_coefficients_that_it_is_given():
    b = tuple(0.003 * np.array(B))
    values = dict(zip(("b0", "b1", "b2", "b3", "a1", "a2", "a3"), b + A, strict=True))
    values = {f"current_{name}": value for name, value in values.items()}
    rows = Instance(load_model("BidirectionalBuckBoost"), {**values, "initial_duty": 0}).record(500)
    expected = respond(Law(b, A, 0.0, 0.95), 160 - rows["sampled_inductor_current"])
    assert rows["duty"].tolist() == expected.tolist()
