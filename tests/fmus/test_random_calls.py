"""Random sequences of FMI calls, legal and not, on both runtimes side by side."""

import math
import random

import pytest

from fmus.driver import HEADER

REALS = (0.0, 1e-4, 0.5, 300.0, 6e3, -6e3, 1e6, -1e-300, 1e300, math.inf, -math.inf, math.nan)
INTEGERS = (0, 1, 2, 3, -1, 100, 2**31 - 1, -(2**31))
STEPS = (0.0, 1e-12, 50e-6, 73e-6, 1e-3, 1e-3, 1e-3, -1e-3, 1e30, math.inf, math.nan)


def random_call(dice, variables, states):
    """A function of a driver."""
    chosen = dice.sample(variables, dice.randrange(3))
    kind = dice.choice([variable.type for variable in chosen] * 4 + ["Real", "Integer", "Boolean"])
    references = [v.valueReference if dice.random() < 0.9 else dice.getrandbits(31) for v in chosen]
    values = [dice.choice(REALS if kind == "Real" else INTEGERS) for _ in chosen]
    time, step, slip = dice.choice(REALS), dice.choice(STEPS), dice.choice([0] * 20 + list(STEPS))
    saved = bytearray(dice.choice(states))
    if dice.random() < 0.5:
        saved[dice.randrange(len(saved))] ^= 1 << dice.randrange(8)
    calls = {
        lambda fmu: getattr(fmu, f"set{kind}")(references, values): 20,
        lambda fmu: getattr(fmu, f"get{kind}")(references): 4,
        lambda fmu: fmu.doStep(HEADER.unpack_from(fmu.saved())[5] + slip, step): 15,
        lambda fmu: fmu.setupExperiment(startTime=time): 2,
        lambda fmu: fmu.enterInitializationMode(): 6,
        lambda fmu: fmu.exitInitializationMode(): 6,
        lambda fmu: fmu.restore(bytes(saved)): 2,
        lambda fmu: fmu.terminate(): 0.5,
        lambda fmu: fmu.reset(): 1,
    }
    return dice.choices(list(calls), list(calls.values()))[0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["F2808Controller", "DcmConverter"])
def test_every_refusal_names_a_cause_changes_nothing_and_is_shared_by_both_runtimes(
    built, open_fmu, name, seed
):
    native, python = open_fmu(built / f"{name}.fmu"), open_fmu(built / "python" / f"{name}.fmu")
    dice, states, refusals = random.Random(seed), [native.saved()], 0
    for _ in range(500):
        call = random_call(dice, list(native.variables.values()), states)
        causes = [fmu.cause_of(lambda call=call, fmu=fmu: call(fmu)) for fmu in (native, python)]
        assert all(causes) == any(causes), causes
        refusals += all(causes)
        states.append(native.saved())
        assert states[-1][: HEADER.size] == python.saved()[: HEADER.size]
    assert python.outputs() == pytest.approx(native.outputs(), rel=1e-9)
    assert 50 < refusals < 450
    assert max(HEADER.unpack_from(state)[-1] for state in states) > 20
