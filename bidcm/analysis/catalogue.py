"""Finds the shipped loops by model and name."""

from bidcm.analysis import f2808_loops, reference_loops, six_phase_loops
from bidcm.analysis.loop import Loop
from bidcm_fmu.catalogue import HEADLINE, load_model
from bidcm_fmu.errors import BadInput, suggestion

LOOPS = (*f2808_loops.LOOPS, *reference_loops.LOOPS, *six_phase_loops.LOOPS)


def loops_of(model: str) -> list[Loop]:
    """The controller and the plant alone stand for the converter that they make together."""
    name = load_model(model).name
    name = f2808_loops.MODEL if name in HEADLINE else name
    if loops := [loop for loop in LOOPS if loop.model == name]:
        return loops
    models = ", ".join(dict.fromkeys(loop.model for loop in LOOPS))
    raise BadInput(f"{name} has no control loop to analyse; these do: {models}")


def find_loop(model: str, name: str | None = None) -> Loop:
    """By default, the model's first."""
    loops = {loop.name: loop for loop in loops_of(model)}
    plain = "-".join(name.lower().replace("_", " ").split()) if name is not None else next(iter(loops))
    if plain not in loops:
        hint = suggestion(plain, loops) or f"; its loops are {', '.join(loops)}"
        raise BadInput(f"{load_model(model).name} has no loop {name!r}{hint}")
    return loops[plain]
