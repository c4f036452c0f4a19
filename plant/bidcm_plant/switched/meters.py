"""What is kept of a circuit's readings: means and extremes, and the waveform when one is asked for."""

import numpy as np

from bidcm_plant.kernel import Record, kernel
from bidcm_plant.switched.series import Equations, follow

SEGMENTS = 4  # straight lines that draw the curve between two events


@kernel
def start_meters(p: Record, equations: Equations) -> None:
    for state in range(len(p.x)):
        p.series[0, state] = p.x[state]
    readings = equations(p, p.series[0])[1]
    for n in range(len(readings)):
        p.readings[n] = p.samples[n] = p.means[n] = p.period_least[n] = p.period_greatest[n] = readings[n]
    open_step(p)


@kernel
def open_step(p: Record) -> None:
    for n in range(len(p.readings)):
        p.step_least[n] = p.step_greatest[n] = p.readings[n]


@kernel
def measure(p: Record, duration: float) -> None:
    """Take in a series that spans `duration` seconds, as far as it was last followed."""
    for n in range(len(p.readings)):
        column = len(p.x) + n
        first, last = p.series[0, column], p.ends[column]
        least, greatest = min(first, last), max(first, last)
        p.readings[n] = last
        p.areas[n] += duration * p.swept[column]
        p.period_least[n] = min(p.period_least[n], least)
        p.period_greatest[n] = max(p.period_greatest[n], greatest)
        p.step_least[n] = min(p.step_least[n], least)
        p.step_greatest[n] = max(p.step_greatest[n], greatest)


@kernel
def close_period(p: Record, length: float) -> None:
    for n in range(len(p.readings)):
        p.means[n] = p.areas[n] / length
        p.ripples[n] = p.period_greatest[n] - p.period_least[n]
        p.areas[n] = 0.0
        p.period_least[n] = p.period_greatest[n] = p.readings[n]


@kernel
def draw(p: Record, time: float, duration: float, share: float) -> None:
    """Add rows of time, readings and gates. A full drawing keeps its last row for the latest point."""
    readings = len(p.readings)
    for point in range(SEGMENTS + 1):
        s = share * point / SEGMENTS
        follow(p, s)
        p.rows_drawn = min(p.rows_drawn + 1, len(p.drawn))
        row = p.rows_drawn - 1
        p.drawn[row, 0] = time + s * duration
        for n in range(readings):
            p.drawn[row, 1 + n] = p.ends[len(p.x) + n]
        for leg in range(len(p.gates)):
            p.drawn[row, 1 + readings + leg] = p.gates[leg]


@kernel
def copy_drawing(p: Record, rows: np.ndarray) -> int:
    for row in range(p.rows_drawn):
        for column in range(rows.shape[1]):
            rows[row, column] = p.drawn[row, column]
    return p.rows_drawn
