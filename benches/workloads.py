#!/usr/bin/env python3
"""Measure `plexec run` on the shared workloads, against NASA's PLEXIL 4.6 executive.

With no option, instruction counts are compared with the reference's published ones.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import measure
from measure import BenchmarkError, Command

BENCH = measure.SHARED / "bench"


@dataclass(frozen=True)
class Suite:
    """The workloads that were chosen, and how to run them."""

    plexec: Path
    names: list[str]
    runs: int
    scratch: Path

    def generate(self, scale: float) -> Path:
        """Write the workloads at one scale, and give their folder."""
        folder = self.scratch / f"scale-{scale:g}"
        command: Command = [sys.executable, BENCH / "workloads.py", folder, "--scale", str(scale)]
        done = subprocess.run(command, capture_output=True, check=False)
        measure.check(command, done.returncode, done.stderr)
        return folder

    def command(self, folder: Path, name: str) -> Command:
        """The command that runs one workload."""
        return [self.plexec, "run", folder / f"{name}.plx", "--script", folder / f"{name}.psx"]


def reference_instructions() -> dict[str, float]:
    """The reference's millions of instructions for each workload, from the shared table."""
    readme = BENCH / "README.md"
    if not readme.is_file():
        raise BenchmarkError(f"there is no {readme}: the shared folder must be beside the project")
    rows = re.findall(r"^\| (\w+) \|[^|]*\| ([\d,]+) \|", readme.read_text(), re.MULTILINE)
    if not rows:
        raise BenchmarkError(f"{readme} has no table of instructions")
    return {name: float(millions.replace(",", "")) for name, millions in rows}


def compare_instructions(suite: Suite, reference: dict[str, float]) -> list[str]:
    """Print instruction counts beside the reference's, and give the workloads that take more."""
    folder = suite.generate(1)
    ours = {name: measure.instructions(suite.command(folder, name)) / 1e6 for name in suite.names}
    gains = {name: reference[name] / millions for name, millions in ours.items()}
    rows = [
        [name, f"{ours[name]:,.0f}", f"{reference[name]:,.0f}", f"{gain:.1f}"]
        for name, gain in gains.items()
    ]
    rows.append(["Geometric mean", "", "", f"{geometric_mean(gains.values()):.1f}"])
    print(measure.table(["Workload", "Instructions (millions)", "Reference", "Times fewer"], rows))
    return [name for name, gain in gains.items() if gain < 1]


def compare_with_peer(suite: Suite, peer: Path) -> None:
    """Print time and peak memory beside those of a TestExec."""
    folder = suite.generate(1)
    rows, gains, shares = [], [], []
    for name in suite.names:
        test_exec: Command = [
            peer,
            "+d",
            "-p",
            folder / f"{name}.plx",
            "-s",
            folder / f"{name}.psx",
        ]
        ours, theirs = measure.medians([suite.command(folder, name), test_exec], suite.runs)
        gains.append(theirs.seconds / ours.seconds)
        shares.append(ours.megabytes / theirs.megabytes)
        times = [f"{ours.seconds:.3f}", f"{theirs.seconds:.3f}", f"{gains[-1]:.1f}"]
        memory = [f"{ours.megabytes:.1f}", f"{theirs.megabytes:.1f}", f"{shares[-1]:.0%}"]
        rows.append([name, *times, *memory])
    gain, share = geometric_mean(gains), geometric_mean(shares)
    rows.append(["Geometric mean", "", "", f"{gain:.1f}", "", "", f"{share:.0%}"])
    header = ["Workload", "Seconds", "Peer", "Times faster", "Peak MiB", "Peer", "Share"]
    print(measure.table(header, rows))


def show_growth(suite: Suite, scale: float) -> None:
    """Print how time and peak memory grow from scale 1 to another."""
    folders = [suite.generate(1), suite.generate(scale)]
    rows, slower, larger = [], [], []
    for name in suite.names:
        commands = [suite.command(folder, name) for folder in folders]
        small, big = measure.medians(commands, suite.runs)
        slower.append(big.seconds / small.seconds)
        larger.append(big.megabytes / small.megabytes)
        times = [f"{small.seconds:.3f}", f"{big.seconds:.3f}", f"{slower[-1]:.1f}"]
        memory = [f"{small.megabytes:.1f}", f"{big.megabytes:.1f}", f"{larger[-1]:.1f}"]
        rows.append([name, *times, *memory])
    time, space = geometric_mean(slower), geometric_mean(larger)
    rows.append(["Geometric mean", "", "", f"{time:.1f}", "", "", f"{space:.1f}"])
    scaled = f"At scale {scale:g}"
    header = ["Workload", "Seconds", scaled, "Growth", "Peak MiB", scaled, "Growth"]
    print(measure.table(header, rows))


def count_events(command: Command) -> int:
    """The events in a command's trace, which is too large to keep."""
    traced = [*command, "--trace", "/dev/stdout"]
    with tempfile.TemporaryFile() as errors:
        with subprocess.Popen(traced, stdout=subprocess.PIPE, stderr=errors) as process:
            assert process.stdout is not None
            events = sum(b'"macro"' in line for line in process.stdout)
        errors.seek(0)
        measure.check(traced, process.returncode, errors.read())
    return events


def show_trace_rate(suite: Suite) -> None:
    """Print how many events a second are written to /dev/null."""
    folder = suite.generate(1)
    rows = []
    for name in suite.names:
        command = suite.command(folder, name)
        events = count_events(command)
        [traced] = measure.medians([[*command, "--trace", "/dev/null"]], suite.runs)
        rate = events / traced.seconds / 1e6
        rows.append([name, f"{events:,}", f"{traced.seconds:.3f}", f"{rate:.1f}"])
    print(measure.table(["Workload", "Events", "Seconds", "Million events a second"], rows))


def parse_options() -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="WORKLOAD", help="run only these")
    parser.add_argument("--plexec", type=Path, default=measure.PLEXEC, help="the binary to measure")
    parser.add_argument("--runs", type=int, default=5, help="runs for each median (default 5)")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--peer", type=Path, help="measure time and memory beside this TestExec")
    mode.add_argument("--scale", type=float, help="measure growth from scale 1 to this one")
    mode.add_argument("--trace", action="store_true", help="measure events a second on `sequence`")
    options = parser.parse_args()
    if options.runs < 1 or (options.scale is not None and not options.scale > 0):
        parser.error("--runs and --scale must be positive")
    return options


def run(options: argparse.Namespace, scratch: Path) -> int:
    """Run the chosen mode, and give the exit status."""
    reference = reference_instructions()
    names = options.names or (["sequence"] if options.trace else list(reference))
    if unknown := [name for name in names if name not in reference]:
        raise BenchmarkError(
            f"there is no workload {unknown[0]}: choose from {', '.join(reference)}"
        )
    plexec = measure.program(options.plexec, "run `cargo build --release`")
    suite = Suite(plexec, names, options.runs, scratch)
    method, behind = f"Medians of {suite.runs} runs of the whole process", []
    if options.peer:
        compare_with_peer(suite, measure.program(options.peer, "give the path of a TestExec"))
    elif options.scale:
        show_growth(suite, options.scale)
    elif options.trace:
        show_trace_rate(suite)
    else:
        method = "Counted by cachegrind for the whole process"
        behind = compare_instructions(suite, reference)
    print(f"\n{method}, on {measure.hardware()}.")
    if behind:
        print(f"More instructions than the reference: {', '.join(behind)}", file=sys.stderr)
    return 1 if behind else 0


def main() -> int:
    """Run the benchmark in a folder that is removed afterwards."""
    options = parse_options()
    try:
        with tempfile.TemporaryDirectory(prefix="plexec-workloads-") as scratch:
            return run(options, Path(scratch))
    except BenchmarkError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
