"""The loop that most of the designs have: a current's error sets the duty."""

from bidcm_controller.compensator import Law
from bidcm_controller.kernel import Record, kernel


@kernel
def current_law(c: Record) -> Law:
    b = c.current_b0, c.current_b1, c.current_b2, c.current_b3
    a = c.current_a1, c.current_a2, c.current_a3
    return Law(b, a, 0.0, c.max_duty, c.anti_windup, c.single_precision)
