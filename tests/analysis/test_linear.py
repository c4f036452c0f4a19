import math

import control
import numpy as np
import pytest

from bidcm.analysis.linear import in_delays, response, sampled
from bidcm.analysis.margins import margins_between, margins_of
from bidcm.analysis.triangles import Pulse, Ramp, ripple

PERIOD = 1e-4
RESONANT = control.ss(control.tf([4e6], [1, 400, 4e6]))


def test_whole_delays_are_python_controls_hold():
    hertz = np.geomspace(1, 4e3, 30)
    expected = response(control.c2d(RESONANT, PERIOD), hertz) * np.exp(-2j * math.tau * hertz * PERIOD)
    assert response(sampled(RESONANT, PERIOD, 2), hertz) == pytest.approx(expected)


@pytest.mark.parametrize("delay", [0.25, 0.5, 1.8])
def test_a_late_step_into_an_integrator(delay):
    integrator, ticks = control.ss(0, 1 / PERIOD, 1, 0), np.arange(6)
    late = np.maximum(ticks - delay, 0)
    ends, means = (
        control.step_response(sampled(integrator, PERIOD, delay, mean), ticks * PERIOD).outputs
        for mean in (False, True)
    )
    assert ends == pytest.approx(late)
    assert means == pytest.approx((late**2 - np.maximum(late - 1, 0) ** 2) / 2)


@pytest.mark.parametrize(("gain", "ticks"), [(1e-4, 1), (0.1, 1), (0.1, 3), (0.9, 2), (1.2, 2)])
def test_margins_of_a_late_integrator(gain, ticks):
    margins = margins_of(in_delays([0] * ticks + [gain], [1, -1], PERIOD))
    angle, opposed = 2 * math.asin(gain / 2), math.pi / (2 * ticks - 1)
    assert margins.crossover == pytest.approx(angle / math.tau / PERIOD, rel=1e-4)
    assert margins.phase_margin == pytest.approx(90 - math.degrees(angle) * (ticks - 0.5), abs=0.01)
    assert margins.phase_crossover == pytest.approx(opposed / math.tau / PERIOD, rel=1e-4)
    assert margins.gain_margin == pytest.approx(20 * math.log10(2 * math.sin(opposed / 2) / gain), abs=0.01)


def test_a_narrow_resonance_that_pokes_through_is_found():
    sharp = control.ss(control.tf([4e6], [1, 20, 4e6]))
    margins = margins_of(control.ss(in_delays([30 * PERIOD], [1, -1], PERIOD)) * sampled(sharp, PERIOD, 0))
    assert len(margins.crossovers) == 3
    assert margins.gain_margin == pytest.approx(-20 * math.log10(30 / 20), abs=0.1)


def test_a_gain_that_never_crosses_has_no_margins():
    margins = margins_between(np.array([1.0, 10.0]), np.array([0.5, -0.1j]))
    assert (margins.crossover, margins.gain_margin, str(margins)) == (None, None, "no crossover")


def test_interleaving_cancels_ripple_when_the_duty_is_a_multiple_of_a_phase():
    pulses = [Pulse(1 / 3, 2 / 3, 5.0, 7.0)] * 3
    assert ripple(pulses) == pytest.approx(0, abs=1e-12)
    assert ripple(pulses, interleaved=False) == pytest.approx(6)


@pytest.mark.parametrize("delay", [0, 0.5, 0.9])
def test_ripple_at_the_end_of_a_period(delay):
    times = (np.arange(100_000) + 0.5) / 100_000
    current = np.interp((times - delay) % 1, [0.3, 0.7], [8, 1], left=0, right=0)
    charge = np.cumsum(current - current.mean()) / len(times)
    assert Ramp(0.3, 0.7, 8, 1).above_mean(delay) == pytest.approx(charge[-1] - charge.mean(), abs=1e-4)
