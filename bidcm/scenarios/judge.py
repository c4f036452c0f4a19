"""Runs a scenario for its verdicts and headline figures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bidcm.progress import Progress, no_progress
from bidcm.report.panels import in_prose
from bidcm.results.figures import Figure, Verdict
from bidcm.scenarios.checks import Measurement
from bidcm.scenarios.expression import Rows
from bidcm.scenarios.meters import FlagsSeen, Ripple
from bidcm.scenarios.player import Engine, Observer, Player, compiled
from bidcm.scenarios.scenario import Comparison, Scenario
from bidcm_fmu.table import Variable

WAVEFORM_SAMPLES = 2**16
HEADLINE_SIGNALS = 2


class Headline:
    """The least, greatest and final value of the signals that matter most, and the faults seen."""

    def __init__(self, scenario: Scenario) -> None:
        tick = scenario.model.tick
        self._variables = _headline_variables(scenario)
        self._ranges = {variable.name: Ripple(tick) for variable in self._variables}
        self._finals: dict[str, float] = {}
        self.faults = FlagsSeen(tick)
        self.signals = [*self._ranges, *["faults"] * bool(scenario.model.faults)]

    def add(self, rows: Rows) -> None:
        for name, meter in self._ranges.items():
            meter.add(rows["time"], rows[name])
            self._finals[name] = float(rows[name][-1])
        if "faults" in self.signals:
            self.faults.add(rows["time"], rows["faults"])

    def figures(self) -> list[Figure]:
        figures = []
        for variable in self._variables:
            name, meter = variable.name, self._ranges[variable.name]
            for word, value in (("min", meter.least), ("max", meter.greatest), ("final", self._finals[name])):
                figures.append(Figure(f"{name}_{word}", value, variable.unit, f"{in_prose(name)}, {word}"))
        return figures


def _headline_variables(scenario: Scenario) -> list[Variable]:
    """Those that lead the scenario's panels, or else the model's first voltage and first total current."""
    model = scenario.model
    chosen = [model.variable(panel[0]) for panel in scenario.plot]
    if not chosen:
        plain = [variable for variable in model.outputs if not variable.name[-1].isdigit()]
        firsts = (next((variable for variable in plain if variable.unit == unit), None) for unit in "VA")
        chosen = [variable for variable in firsts if variable] or plain
    return [variable for variable in chosen if variable.type is float][:HEADLINE_SIGNALS]


class Trial(NamedTuple):
    """One run's measurements."""

    measurements: list[Measurement]
    headline: Headline
    player: Player

    def verdicts(self, comparison: "Trial | None") -> list[Verdict]:
        others = comparison.measurements if comparison else [None] * len(self.measurements)
        return [own.verdict(other) for own, other in zip(self.measurements, others, strict=True)]


def try_scenario(
    scenario: Scenario,
    observers: Sequence[Observer] = (),
    engine: Engine = compiled,
    progress: Progress = no_progress,
) -> Trial:
    tick, headline = scenario.model.tick, Headline(scenario)
    by_tick = {
        n: Measurement(check, tick) for n, check in enumerate(scenario.checks) if check.waveform is None
    }
    # An FMU shows nothing inside a tick, so its waveforms come from the same code, called directly.
    player = Player(scenario if engine is compiled else replace(scenario, waveforms=()), engine)
    player.play([*by_tick.values(), headline, *observers], progress)
    if scenario.waveforms and engine is not compiled:
        player = Player(scenario)
        player.play([])
    measurements = []
    for index, check in enumerate(scenario.checks):
        if check.waveform is None:
            measurements.append(by_tick[index])
        else:
            rows = _resampled(player.waveforms[check.waveform])
            measurements.append(Measurement(check, rows["time"][1] - rows["time"][0]))
            measurements[-1].add(rows)
    return Trial(measurements, headline, player)


def compared(scenario: Scenario, comparison: Comparison) -> Scenario:
    return replace(scenario.with_values(comparison.values), name=comparison.label)


def needs_comparison(scenario: Scenario) -> bool:
    return any(check.run != "this" for check in scenario.checks)


def judge(scenario: Scenario) -> tuple[list[Verdict], Headline]:
    """The verdicts alone, recording nothing."""
    trial, other = try_scenario(scenario), None
    if scenario.comparison and needs_comparison(scenario):
        other = try_scenario(compared(scenario, scenario.comparison))
    return trial.verdicts(other), trial.headline


def _resampled(corners: Rows) -> dict[str, np.ndarray]:
    """Even samples of a waveform. The sample nearest to each corner takes its value, so no peak is cut."""
    times = corners["time"]
    grid, spacing = np.linspace(times[0], times[-1], WAVEFORM_SAMPLES + 1, retstep=True)
    nearest = np.rint((times - times[0]) / spacing).astype(int)
    rows = {name: np.interp(grid, times, values) for name, values in corners.items()}
    for name, values in corners.items():
        rows[name][nearest] = values
    return rows | {"time": grid}
