"""The generated Modelica package, and Modelica models compiled by rumoca."""

import math
import re
import subprocess
import sys

import pytest
import rumoca
from fmpy.validation import validate_fmu

from bidcm_fmu.catalogue import load_model
from bidcm_fmu.errors import BadInput
from bidcm_fmu.hosting.fmu_instance import FmuInstance
from bidcm_fmu.hosting.rumoca import compile_modelica
from bidcm_fmu.instance import Instance
from bidcm_models import DATA
from c_host import SOURCES, compile_program
from support import ROOT, need_program

MODEL = load_model("DcmConverter")
STARTER = DATA / "modelica/GeneratorAndDrive.mo"


@pytest.fixture(scope="module")
def source(built):
    return (built / "modelica/Bidcm/package.mo").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def call_from_c(built, tmp_path_factory):
    resources = built / "modelica/Bidcm/Resources"
    options = [f"-I{resources}/Include", f"-L{resources}/Library/linux64", "-lBidcmConverter"]
    options.append(f"-Wl,-rpath,{resources}/Library/linux64")
    program = compile_program(
        SOURCES / "modelica_tool.c", tmp_path_factory.mktemp("c") / "tool", options=options
    )

    def call(**values):
        arguments = [x for name, value in values.items() for x in (MODEL.variable(name).reference, value)]
        arguments += [variable.reference for variable in MODEL.outputs]
        valgrind = [need_program("valgrind"), "-q", "--error-exitcode=9", "--leak-check=full"]
        return subprocess.run([*valgrind, program, *map(str, arguments)], capture_output=True, text=True)

    return call


@pytest.mark.parametrize(
    "values",
    [
        {"inductance_1": 120e-6, "load_power": 6e3},
        {"switched": 1, "battery_open_circuit_voltage": 250},
        {"voltage_gain": 32, "command_mode": 3},
    ],
)
def test_the_entry_points_give_the_models_numbers_from_c(call_from_c, values):
    done = call_from_c(**values)
    assert done.returncode == 0, done.stderr
    expected = Instance(MODEL, values).record(100, 20)[-1].tolist()
    assert [float(line) for line in done.stdout.split()] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"inductance_1": -1, "load_power": 0}, "inductance_1 is -1, but must be from 1e-06 to 1 H"),
        ({"inductance_1": 1e-4, "load_power": math.nan}, "load_power is nan"),
    ],
)
def test_the_entry_points_name_a_bad_value(call_from_c, values, cause):
    done = call_from_c(**values)
    assert done.returncode == 1
    assert cause in done.stdout


@pytest.mark.parametrize("name", ["Bidcm.Converter", "Bidcm.Examples.LoadStep"])
def test_the_package_passes_rumocas_check(source, name):
    assert "bus_voltage" in " ".join(rumoca.loads(source, model=name).outputs.names)


@pytest.mark.parametrize("spoilt", ["der(charge) = -bus_q.i;", "der(charge) = = 0;", ""])
def test_that_check_finds_a_bad_name_bad_syntax_and_a_missing_equation(source, spoilt):
    with pytest.raises(rumoca.CompileError):
        rumoca.loads(source.replace("der(charge) = -bus_p.i;", spoilt), model="Bidcm.Examples.LoadStep")


def test_the_block_pairs_each_value_reference_with_its_variable(source):
    def array(after):
        return [re.split(r",\s+", text) for text in re.findall(r"\{([^{}]*)\}", source.split(after)[1])[:3]]

    (parameter_references, parameters, _), (input_references, inputs, outputs) = (
        array("Handle("),
        array("advance("),
    )
    names = {str(variable.reference): variable.name for variable in MODEL.public}
    for reference, expression in zip(
        parameter_references + input_references, parameters + inputs, strict=True
    ):
        assert names[reference] in expression.split() or expression == "battery_p.v - battery_n.v"
    for place, reference in enumerate(outputs, 1):
        assert re.search(rf" {names[reference]} = \S*pre\(values\[{place}\]\)", source)


def test_the_starter_model_compiles_to_a_valid_fmu_that_follows_its_equations(tmp_path):
    fmu = compile_modelica(STARTER, tmp_path / "drive.fmu")
    assert validate_fmu(str(fmu)) == []
    with FmuInstance(fmu, {"drag": 0, "torque_demand": 80, "generator_demand": 1e3}, tick=1e-3) as drive:
        drive.record(2000)
        speed = 80 / 4 * (2 - 0.02)
        current = (80 * speed / 0.9 - 1e3 * (1 - math.exp(-4))) / 700
        assert drive.read("shaft_speed", "load_current") == pytest.approx((speed, current), rel=1e-3)
        drive.set(torque_demand=-40)
        drive.record(300)
        assert drive["drive_power"] == pytest.approx(-40 * drive["shaft_speed"] * 0.9, rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("noEvent(torque", "(torque", "noEvent"), ("equation", "equa tion", "cannot compile")],
)
def test_a_model_that_rumoca_cannot_do_right_is_refused(tmp_path, old, new, cause):
    (tmp_path / "bad.mo").write_text(STARTER.read_text().replace(old, new))
    with pytest.raises(BadInput, match=cause):
        compile_modelica(tmp_path / "bad.mo", tmp_path / "bad.fmu")


def test_the_example_for_a_users_ci_passes(built):
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        ROOT / "examples/test_cosimulation.py",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "2 passed" in done.stdout, done.stdout
