import pytest

from bidcm.building import build
from bidcm_fmu.catalogue import HEADLINE
from fmus.driver import FMU2Driver


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """A folder with the three main models in both runtimes, their SSP and the Modelica package."""
    out = tmp_path_factory.mktemp("built")
    build(out, [*HEADLINE, "ConverterLoop"])
    return out


@pytest.fixture(params=["native", "python"])
def runtime(request, built):
    """The folder of one runtime's FMUs."""
    return built / "python" if request.param == "python" else built


@pytest.fixture
def open_fmu(tmp_path):
    """Instantiates FMUs, and frees them after the test."""
    drivers = []

    def open_one(path, **options):
        drivers.append(FMU2Driver(path, tmp_path / f"unpacked {len(drivers)}", **options))
        return drivers[-1]

    yield open_one
    for driver in drivers:
        driver.freeInstance()
