"""Matches an FMU's variables to a part's, and says all that does not fit at once."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from bidcm.reading.numbers import value_for
from bidcm.reading.text import excerpt, identifier, located
from bidcm.vehicle.parts import FROM_CYCLE, PARTS, VEHICLE, WIRES
from bidcm_fmu.errors import BadInput, suggestion
from bidcm_fmu.model import Model
from bidcm_fmu.table import Kind, Value, Variable

UNCONNECTED = "none"

_COMBINED_ONLY = {"direct_power", "direct_power_request"}
_ALSO_REPORTED = {"mode"}
_KINDS = {
    Kind.PARAMETER: "a parameter",
    Kind.INPUT: "an input",
    Kind.OUTPUT: "an output",
    Kind.STATE: "local",
}
_SAME_UNITS = {
    "": {"1", "-"},
    "1": {"-"},
    "m/s": {"m.s-1"},
    "S": {"1/Ohm", "A/V"},
    "W": {"J/s", "N.m/s", "V.A"},
    "J": {"N.m", "W.s"},
    "degC": {"°C"},
}


@dataclass
class Match:
    found: dict[str, Variable] = field(default_factory=dict)
    """The FMU's variables, under our names."""
    constants: dict[str, Value] = field(default_factory=dict)
    """Outputs that the FMU does not give."""
    warnings: list[str] = field(default_factory=list)


def connectors(part: str, combined: bool = True) -> list[Variable]:
    """The inputs and outputs that an FMU must have to replace `part`."""
    wired = {name for wire in WIRES for end, name in wire if end == part} | set(FROM_CYCLE) | _ALSO_REPORTED
    wired -= set() if combined else _COMBINED_ONLY
    return [row for row in PARTS[part].of_kind(Kind.INPUT, Kind.OUTPUT) if row.name in wired]


def receiver(name: str) -> Variable | None:
    """An input that the output `name` is wired to. It knows the signal's limits and its default."""
    return next((PARTS[part].variable(name) for _, (part, wired) in WIRES if wired == name), None)


def match(part: str, fmu: Model, names: Mapping[str, str], combined: bool) -> Match:
    """Ours are found under their own names, unless `names` maps them. Only connectors must be there."""
    model, theirs, result = PARTS[part], fmu.by_name, Match()
    with located("--map"):
        mapped = {model.variable(identifier(ours)).name: str(other) for ours, other in names.items()}
    needed = {variable.name for variable in connectors(part, combined)}
    missing, misfits, unitless = [], [], []
    for ours in model.public:
        name = mapped.get(ours.name, ours.name)
        if name in theirs:
            if not (misfit := _misfit(ours, theirs[name])):
                result.found[ours.name] = theirs[name]
                unitless += [name] * (ours.name in needed and _lacks_unit(ours, theirs[name]))
            elif ours.name in needed or ours.name in mapped:
                misfits.append(misfit)
            else:
                result.warnings.append(f"the {part}'s {misfit}, so it is not used")
        elif ours.name in mapped and (value := _constant(ours, name)) is not None:
            result.constants[ours.name] = value
        elif ours.name in mapped and name.lower() != UNCONNECTED:
            misfits.append(f"it has no {excerpt(name)} for {ours.name}{_hint(name, theirs)}")
        elif ours.name in needed and ours.name not in mapped:
            missing.append(_described(ours, theirs))
    if missing:
        advice = f"--map {part}.NAME=ITS_NAME pairs a name, and {part}.NAME={UNCONNECTED} does without"
        misfits.append(f"it lacks {', '.join(missing)}; {advice}")
    if misfits:
        raise BadInput(f"cannot be the {part}: {'; '.join(misfits)}")
    if unitless:
        result.warnings.append(f"the {part}'s FMU gives no unit for {', '.join(unitless)}; ours are assumed")
    return result


def _misfit(ours: Variable, theirs: Variable) -> str:
    name = theirs.name if theirs.name == ours.name else f"{theirs.name} (for {ours.name})"
    if theirs.kind is not ours.kind and (ours.kind, theirs.kind) != (Kind.OUTPUT, Kind.STATE):
        return f"{name} is {_KINDS[theirs.kind]}, but must be {_KINDS[ours.kind]}"
    if theirs.unit not in ("", ours.unit, *_SAME_UNITS.get(ours.unit, ())):
        return f"{name} is in {theirs.unit}, but must be in {ours.unit or '1'}"
    return ""


def _lacks_unit(ours: Variable, theirs: Variable) -> bool:
    return ours.unit not in ("", "1") and not theirs.unit


def _constant(ours: Variable, text: str) -> Value | None:
    """The value at which `text` holds an output, if it does."""
    if ours.kind is not Kind.OUTPUT:
        return None
    variable = receiver(ours.name) or ours
    if text.lower() == UNCONNECTED:
        return variable.start if variable is not ours or ours.name in _ALSO_REPORTED else None
    try:
        return value_for(variable, text)
    except BadInput:
        if text[:1].isalpha():  # a misspelt name, not a bad number
            return None
        raise


def _described(ours: Variable, theirs: Mapping[str, Variable]) -> str:
    alike = [name for name, row in theirs.items() if name not in VEHICLE.by_name and row.kind is ours.kind]
    return f"the {ours.kind} {ours.name} [{ours.unit or ours.type.__name__}]{_hint(ours.name, alike)}"


def _hint(name: str, choices: Iterable[str]) -> str:
    hint = suggestion(name, choices)
    return f" ({hint.removeprefix('; ')})" if hint else ""
