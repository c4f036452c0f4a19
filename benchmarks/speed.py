"""Times bidcm against pulsim and ngspice in one run, by CPU time, and prints Markdown tables.

Needs Linux, ngspice and the extra `benchmark`. Run it as `python benchmarks/speed.py`.
"""

import argparse
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path

import drive_cycle
import overheads
from circuit import Entry, best_of
from peers import ngspice_entry, pulsim_entries

from fmus import fmu_entries


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7, help="each cost is the least of this many runs")
    parser.add_argument("--cycle", default="NEDC", help="a built-in drive cycle or a table")
    options = parser.parse_args()
    rounds = options.rounds
    if not shutil.which("ngspice"):
        sys.exit("ngspice is not installed")
    warnings.filterwarnings("ignore", module="pulsim")

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        note("Finding pulsim's settings and building the FMUs")
        rivals = pulsim_entries()
        entries = [ngspice_entry(folder), *rivals, *fmu_entries(folder)]
        note(f"Timing {len(entries)} entries, {rounds} times each")
        for entry, cost in zip(entries, best_of(rounds, *(entry.job for entry in entries)), strict=True):
            entry.cost = cost
        print_comparison(entries, rivals)

        note("Timing the overheads")
        ratios = [runtimes(entries), overheads.call_from_c(folder, rounds), overheads.batch(rounds)]
        ratios += [overheads.start_up(folder, rounds), *overheads.scaling(folder, rounds)]
        print_table(["Ratio", "Value", "From"], ([r.name, f"{r.value:.3g}", r.detail] for r in ratios))

    note("Driving the cycle")
    drive_cycle.report(drive_cycle.measure(options.cycle))


def runtimes(entries: list[Entry]) -> overheads.Ratio:
    costs = {entry.name: entry.cost for entry in entries}
    python, native = (costs[f"DcmConverter, {runtime}, 100 ms"] for runtime in ("pythonfmu", "native"))
    detail = f"{python * 1e3:.2f} ms, {native * 1e3:.2f} ms for each second"
    return overheads.Ratio("DcmConverter at 100 ms steps: pythonfmu / native", python / native, detail)


def print_comparison(entries: list[Entry], rivals: list[Entry]) -> None:
    def percent(share: float | None) -> str:
        return "" if share is None else f"{share:+.2%}"

    def times(ratio: float) -> str:
        return f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.2g}"

    headings = ["Simulator, host step", "Error at 20 ms", "Error settled", "× real time"]
    rows = (
        [entry.name, percent(entry.early_error), percent(entry.settled_error), times(1 / entry.cost)]
        + [times(rival.cost / entry.cost) for rival in rivals]
        for entry in entries
    )
    print_table(headings + [f"× {rival.name}" for rival in rivals], rows)


def print_table(headings: list[str], rows: Iterable[list[str]]) -> None:
    for cells in (headings, ["---"] + ["--:"] * (len(headings) - 1), *rows):
        print("| " + " | ".join(cells) + " |")
    print(flush=True)


def note(text: str) -> None:
    print(f"{text}...", file=sys.stderr, flush=True)


if __name__ == "__main__":
    main()
