"""What a drive records, and how its report shows it."""

from collections.abc import Container, Mapping, Sequence

from bidcm.report.page import COLOURS, Section
from bidcm.results.events import label_of
from bidcm.results.figures import in_words
from bidcm.results.result import Panel
from bidcm.vehicle.balance import Balance
from bidcm.vehicle.parts import VEHICLE
from bidcm.vehicle.tally import Tally
from bidcm_fmu.table import Value

JOULES_PER_KWH = 3.6e6
LEAST_SHOWN = 1e-5  # of the energy supplied

_PANELS = (
    Panel("Speed", ("target_speed", "speed")),
    Panel("Power on the bus", ("load_power", "generator_power", "battery_power")),
    Panel("Power at the wheels", ("motor_power", "direct_power", "brake_power")),
    Panel("Bus voltage", ("bus_voltage",)),
    Panel("State of charge", ("state_of_charge",)),
    Panel("Temperatures", ("module_temperature", "heatsink_temperature")),
)
_OTHERS = (
    "road_grade",
    "battery_voltage",
    "battery_current",
    "distance",
    "state",
    "generator_on",
    "generator_current",
    "loss_power",
    "fuel_used",
)
SIGNALS = tuple(
    dict.fromkeys((*(name for panel in _PANELS for name in panel.signals), *Tally.SIGNALS, *_OTHERS))
)


def panels(recorded: Container[str]) -> list[Panel]:
    shown = (Panel(title, [name for name in signals if name in recorded]) for title, signals in _PANELS)
    return [panel for panel in shown if panel.signals]


def describe(parameters: Mapping[str, Value], swapped: Mapping[str, str]) -> str:
    facts = [f"{part.replace('_', ' ')} from {file}" for part, file in swapped.items()]
    if "topology" in parameters:
        facts.insert(0, f"{label_of(VEHICLE.variable('topology'), parameters['topology'])} hybrid")
    return "Drive cycle: " + ", ".join(facts)


def warnings_section(warnings: Sequence[str]) -> Section:
    return Section("Warnings").text(" ".join(f"{text[0].upper()}{text[1:]}." for text in warnings))


def balance_section(balance: Balance | None) -> Section:
    section = Section("Energy balance")
    if balance is None:
        return section.text("There is none: the converter's FMU does not give its energies.")
    visible = (term for term in balance.terms.items() if abs(term[1]) > LEAST_SHOWN * balance.supplied)
    terms = sorted(visible, key=lambda term: -term[1])
    section.text(
        f"Each part keeps its own accounts. Of {in_words(balance.supplied, 'J')} supplied, they leave"
        f" {in_words(abs(balance.residual), 'J', 3)} unexplained."
    )
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "y": [label for label, _ in side],
            "x": [abs(joules) / JOULES_PER_KWH for _, joules in side],
            "text": [f"{abs(joules) / JOULES_PER_KWH:.4g} kWh" for _, joules in side],
            "textposition": "outside",
            "cliponaxis": False,
            "hovertemplate": "%{y}: %{x:.5~g} kWh<extra></extra>",
            "marker": {"color": colour},
        }
        for name, colour, side in (
            ("Supplied", COLOURS[0], [term for term in terms if term[1] > 0]),
            ("Used or stored", COLOURS[1], [term for term in reversed(terms) if term[1] < 0]),
        )
    ]
    layout = {
        "barmode": "overlay",
        "margin": {"l": 210, "r": 200, "t": 30, "b": 46},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "xaxis": {"title": {"text": "Energy (kWh)"}},
        "yaxis": {"autorange": "reversed"},
    }
    return section.plot({"data": bars, "layout": layout}, height=90 + 28 * len(terms))
