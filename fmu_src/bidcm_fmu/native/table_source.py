"""A model's variable table as C: the `model` that `shim/model.h` declares."""

import json
import math
import sys

from bidcm_fmu.model import TICK_TOLERANCE, WORD, Model
from bidcm_fmu.slave.clock import MOST_TICKS
from bidcm_fmu.table import Kind, Variable

_TYPES = {float: "REAL", int: "INTEGER", bool: "BOOLEAN"}


def table_source(model: Model, guid: str) -> str:
    slots = _slots(model)
    rows = "\n".join(f"    {{{_row(model, variable)}}}," for variable in model.variables)
    faults = f"&variables[{model.variables.index(model.variable('faults'))}]" if model.faults else "NULL"
    fault_names = ", ".join(f"[{bit}] = {_text(name)}" for bit, name in model.faults.items())
    return f"""#include "model.h"

static const Variable variables[] = {{
{rows}
}};

static const uint16_t slots[] = {{{", ".join(map(str, slots))}}};

const Model model = {{
    .name = {_text(model.name)},
    .guid = {_text(guid)},
    .tick = {model.tick!r},
    .tick_tolerance = {TICK_TOLERANCE!r},
    .most_ticks = {MOST_TICKS},
    .record_length = {model.dtype.itemsize // WORD},
    .variable_count = {len(model.variables)},
    .variables = variables,
    .slots = slots,
    .slot_mask = {len(slots) - 1},
    .faults = {faults},
    .fault_names = {{{fault_names or "NULL"}}},
}};
"""


def _row(model: Model, variable: Variable) -> str:
    role = variable.kind.name
    if variable.kind is Kind.PARAMETER:
        role = "TUNABLE_PARAMETER" if variable.tunable else "FIXED_PARAMETER"
    # Finite bounds let one comparison refuse infinities and NaN too.
    low, high = (max(-sys.float_info.max, min(bound, sys.float_info.max)) for bound in variable.bounds)
    cells = (
        *(variable.reference, _TYPES[variable.type], role),
        *(model.offset(variable.name) // WORD, math.prod(variable.shape)),
        *(float(number) for number in (variable.start, low, high)),
        *(_text(variable.name), _text(variable.allowed) if variable.settable else "NULL"),
    )
    return ", ".join(map(str, cells))


def _slots(model: Model) -> list[int]:
    """A hash table, at most a quarter full. References are hashes already, so their low bits will do."""
    slots = [0] * (4 << len(model.variables).bit_length())
    for number, variable in enumerate(model.variables, 1):
        probe = variable.reference
        while slots[probe % len(slots)]:
            probe += 1
        slots[probe % len(slots)] = number
    return slots


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
