"""Runs a scenario for its whole result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bidcm.progress import Progress, no_progress
from bidcm.reading.text import Source
from bidcm.report.panels import other_panels, panel_of
from bidcm.results.figures import in_words
from bidcm.results.recording import Recording
from bidcm.results.result import Result
from bidcm.scenarios.judge import Trial, compared, needs_comparison, try_scenario
from bidcm.scenarios.load import load_scenario
from bidcm.scenarios.player import Engine, Observer, compiled, through_fmu
from bidcm.scenarios.scenario import Comparison, Scenario, Stretch
from bidcm.scenarios.scenario_file import DEFAULT_WAVEFORM_TICKS, comparison_of
from bidcm_fmu.errors import BadInput
from bidcm_fmu.table import Kind

MOST_ROWS = 2_000_000


def run(
    scenario: Scenario | Source,
    values: Mapping[str, object] | None = None,
    *,
    interval: float | None = None,
    compare: Comparison | Mapping[str, object] | None = None,
    fmu: bool = False,
    engine: Engine = compiled,
    observers: Sequence[Observer] = (),
    progress: Progress = no_progress,
) -> Result:
    """Run a shipped scenario by name, a TOML scenario or a table.

    `values` override parameters and initial inputs. `interval` is the seconds between regular rows; checks
    and events see every tick regardless. `compare` gives values for a second run, to be drawn beside it.
    `fmu` runs the model's native FMU through FMPy, in place of `engine`, which calls its code directly.
    """
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    scenario = _with_final_waveforms(scenario.with_values(values or {}))
    stride = _stride(scenario, interval)
    if compare is not None and not isinstance(compare, Comparison):
        compare = comparison_of(scenario.model, compare)
    own = scenario.comparison if compare is None or needs_comparison(scenario) else None
    runs = [scenario, *(compared(scenario, comparison) for comparison in (own, compare) if comparison)]

    results, trials = [], []
    for index, each in enumerate(runs):

        def report(share: float, done: int = index) -> None:
            progress((done + share) / len(runs))

        result, trial = _record(
            each, stride, through_fmu if fmu else engine, () if index else observers, report
        )
        results.append(result)
        trials.append(trial)
    result = results[0]
    result.checks = trials[0].verdicts(trials[1] if own else None)
    if len(results) > 1:
        result.comparison = results[-1]
        if compare:  # a scenario's own comparison is there to differ, not to be judged
            results[-1].checks = [m.verdict() for m in trials[-1].measurements if m.check.run == "this"]
        for waveform, other in zip(result.waveforms, results[-1].waveforms, strict=True):
            waveform.comparison = replace(other, title=results[-1].title)
    return result


def other_firmware(scenario: Scenario) -> Comparison:
    """The published firmware, or the revised one where the scenario runs the published."""
    if scenario.value("published_firmware"):
        return Comparison("revised firmware", {"published_firmware": False})
    return Comparison("published firmware", {"published_firmware": True})


def _with_final_waveforms(scenario: Scenario) -> Scenario:
    """Whoever asks for a switched run wants to see it switch."""
    model = scenario.model
    if scenario.waveforms or not (model.waveform and scenario.values.get("switched")):
        return scenario
    length = DEFAULT_WAVEFORM_TICKS * model.tick
    return replace(scenario, waveforms=[Stretch(max(scenario.duration - length, 0.0), length)])


def _stride(scenario: Scenario, interval: float | None) -> int | None:
    if interval is None:
        return None
    if not interval > 0:
        raise BadInput(f"the interval is {interval:g} s, but must be above 0")
    stride = max(1, scenario.model.ticks_in(min(interval, scenario.duration)))
    if (rows := scenario.ticks // stride) > MOST_ROWS:
        raise BadInput(f"an interval of {interval:g} s gives {rows:,} rows; the limit is {MOST_ROWS:,}")
    return stride


def _record(
    scenario: Scenario, stride: int | None, engine: Engine, observers: Sequence[Observer], progress: Progress
) -> tuple[Result, Trial]:
    model = scenario.model
    plotted = [name for panel in scenario.plot for name in panel]
    moving = [*(variable.name for variable in model.outputs), *scenario.profiles, *plotted]
    recording = Recording(map(model.variable, moving), scenario.ticks, stride)
    trial = try_scenario(scenario, [recording, *observers], engine, progress)
    start = {variable.name: variable.start for variable in model.public} | trial.player.start_values
    result = Result.of(
        scenario.name,
        recording,
        model.public,
        description=scenario.description,
        model=model.name,
        parameters={variable.name: start[variable.name] for variable in model.parameters},
        figures=trial.headline.figures(),
        bands=[check.band for check in scenario.checks if check.band],
    )
    for variable in model.of_kind(Kind.INPUT):
        held = np.full(len(result.time), start[variable.name], model.dtype[variable.name])
        result.signals[variable.name] = result.signals.pop(variable.name, held)
    result.panels = [panel_of(result, list(names)) for names in scenario.plot]
    result.waveforms = [_waveform(scenario, trial, index) for index in range(len(scenario.waveforms))]
    result.details |= {
        "inputs": {variable.name: start[variable.name] for variable in model.inputs},
        "tick": model.tick,
        "interval": round(recording.stride * model.tick, 12),
        "warm_up": scenario.warm_up,
    }
    return result, trial


def _waveform(scenario: Scenario, trial: Trial, index: int) -> Result:
    assert scenario.model.waveform
    title = f"Switching waveforms at {in_words(scenario.waveforms[index].at, 's', 6)}"
    variables = {variable.name: variable for variable in scenario.model.waveform.signals}
    result = Result(title, trial.player.waveforms[index], variables)
    result.panels = other_panels(result)
    return result
