"""Compensators as C for a DSP, with the same operations in the same order as the simulated ones."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from bidcm.analysis import six_phase_loops
from bidcm.analysis.tuning import Tuning
from bidcm_controller.compensator import ORDER, AntiWindup, Law, integral_gain
from bidcm_fmu import __version__


def c_source(tunings: Sequence[Tuning]) -> str:
    """One C99 file, with `<loop>_reset` and `<loop>_step` for each loop."""
    model = tunings[0].bode.loop.model
    write = _variable_period if model == six_phase_loops.MODEL else _fixed_period
    head = f"""\
/* {model}: written by bidcm {__version__}.
 * To match the simulation bit for bit, use no fast-math and no fused multiply-add (-ffp-contract=off). */

#include <stdint.h>
"""
    return "\n".join([head, *(write(tuning) + _integers(tuning) for tuning in tunings)])


def _fixed_period(tuning: Tuning) -> str:
    assert tuning.compensator
    s, name, order = tuning.bode.settings, tuning.bode.loop.name, tuning.compensator.order
    low, high = tuning.bode.linear.command_range
    real = "float" if s.single_precision else "double"

    def number(value: float) -> str:
        return f"{np.float32(value)!s}f" if s.single_precision else repr(float(value))

    errors, outputs = ([f"{name}_{past}[{age}]" for age in range(ORDER)] for past in ("errors", "outputs"))
    signals = ["error", *errors, *outputs]
    errors, outputs = errors[:order], outputs[:order]
    weights = tuning.compensator.coefficients
    terms = [
        f"    total += {number(weight)} * {signal}; /* {label} */"
        for (label, weight), signal in zip(weights.items(), signals, strict=True)
        if weight
    ]
    stored = "output" if s.anti_windup == AntiWindup.CLAMP else "total"
    pause = ""
    if s.anti_windup == AntiWindup.PAUSE:
        b0, b1, b2, b3, a1, a2, a3 = weights.values()
        gain = integral_gain(Law((b0, b1, b2, b3), (a1, a2, a3), low, high))
        pause = f"""
    /* Take back this sample's integration if it deepened the saturation. */
    const {real} integrated = {number(gain)} * error;
    if ((total > output && integrated > 0) || (total < output && integrated < 0)) {{
{_statements((f"{output} -= integrated" for output in outputs), depth=2)}
    }}
"""
    sums = "\n".join(terms)
    resets = _statements([*(f"{error} = 0" for error in errors), *(f"{past} = output" for past in outputs)])
    shifts = _statements(
        f"{older} = {newer}"
        for chain in (["error", *errors], [stored, *outputs])
        for older, newer in pairwise(reversed(chain))
    )
    return f"""\
/* {tuning.bode.loop.description}.
 * A {tuning.compensator.form}, to run every {tuning.compensator.period * 1e6:.6g} us.
 * The error is the set-point less the feedback. */

static {real} {name}_errors[{order}], {name}_outputs[{order}]; /* newest first */

/* Take over from this output with no bump. */
void {name}_reset({real} output)
{{
{resets}
}}

{real} {name}_step({real} error)
{{
    const {real} low = {number(low)}, high = {number(high)};
    {real} total = 0;
{sums}
    const {real} output = total < low ? low : total > high ? high : total;

{shifts}
{pause}    return output;
}}
"""


def _statements(lines: Iterable[str], depth: int = 1) -> str:
    return "\n".join(f"{'    ' * depth}{line};" for line in lines)


def _variable_period(tuning: Tuning) -> str:
    s, name = tuning.bode.settings, tuning.bode.loop.name
    return f"""\
/* {tuning.bode.loop.description}. A PI that gives the peak current, to run once in each period.
 * The error is positive when more current is needed. The integers below hold only at the design's period. */

static double {name}_integral;

static double {name}_clamp(double peak)
{{
    const double high = {s.max_peak_current!r};
    return peak < 0 ? 0 : peak > high ? high : peak;
}}

/* Take over from this output with no bump. */
void {name}_reset(double output)
{{
    {name}_integral = output;
}}

/* `period` is the last period's length, in seconds. */
double {name}_step(double error, double period)
{{
    const double kp = {getattr(s, f"{name}_kp")!r}, ti = {getattr(s, f"{name}_ti")!r};
    {name}_integral = {name}_clamp(period / ti * error + {name}_integral);
    return {name}_clamp(kp * error + {name}_integral);
}}
"""


def _integers(tuning: Tuning) -> str:
    fixed = tuning.fixed_point
    assert fixed
    values = ", ".join(map(str, fixed.integers.values()))
    array = f"{tuning.bode.loop.name}_q{fixed.fraction_bits}[{len(fixed.integers)}]"
    return f"""
/* {", ".join(fixed.integers)} in Q{fixed.fraction_bits}, for a fixed-point library. The a terms are added. */
const int{fixed.word_bits}_t {array} = {{{values}}};
"""
