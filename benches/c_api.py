#!/usr/bin/env python3
"""What a step costs through the C API, against the same step through Rust.

Each step takes a state, and each command is read and answered. Loading is left out, by taking away
the cost of a run with no steps. The exit status is 1 if a ratio of instructions is above 1.2.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import ROOT, BenchmarkError, Command, hardware, instructions, table

TARGET = 1.2
COUNTED_STEPS = 20_000
TIMED_STEPS = 1_000_000
RELEASE = ROOT / "target" / "release"
DECLARATIONS = "Command steer(Real); Real Lookup level;\n"
LOOP = "{ Repeat true; steer(Lookup(level)); }"
MONITOR = "{{ Repeat true; Start Lookup(level) == {0}; End Lookup(level) != {0}; }}"
PLANS = {
    "One command in a loop": f"Loop: {LOOP}",
    "The loop and eight monitors": (
        f"Root: Concurrence {{ {LOOP} {' '.join(MONITOR.format(n) for n in range(8))} }}"
    ),
    "Ten such loops": f"Root: Concurrence {{ {LOOP * 10} }}",
}


def build(folder: Path) -> tuple[Path, Path]:
    """The Rust program and the C one."""
    cargo = ["cargo", "build", "-q", "--release", "-p", "plexec-c", "--lib", "--examples"]
    subprocess.run(cargo, cwd=ROOT, check=True)
    source, c = ROOT / "bindings" / "c", folder / "step"
    inputs = [source / "benches" / "step.c", RELEASE / "libplexec.a"]
    subprocess.run(["cc", "-O2", f"-I{source}", *inputs, "-lm", "-o", c], check=True)
    return RELEASE / "examples" / "step", c


def run(command: Command) -> tuple[float, bytes]:
    """The CPU seconds that a command takes, and what it prints."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, printed


def compare(programs: tuple[Path, Path], plan: Path, runs: int) -> tuple[list[float], list[float]]:
    """For each program, the instructions and the least nanoseconds of a step."""
    counts = [
        (instructions([it, plan, str(COUNTED_STEPS)]) - instructions([it, plan, "0"]))
        / COUNTED_STEPS
        for it in programs
    ]
    rounds = [[run([it, plan, str(TIMED_STEPS)]) for it in programs] for _ in range(runs)]
    if len({printed for samples in rounds for _, printed in samples}) != 1:
        raise BenchmarkError("the two programs did not get the same commands")
    seconds = [min(samples)[0] for samples in zip(*rounds, strict=True)]
    return counts, [it * 1e9 / TIMED_STEPS for it in seconds]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=7, help="the runs of which the least counts")
    runs, rows, worst = parser.parse_args().runs, [], 0.0
    with tempfile.TemporaryDirectory() as folder:
        programs, plan = build(Path(folder)), Path(folder) / "plan.ple"
        for name, text in PLANS.items():
            plan.write_text(DECLARATIONS + text)
            counts, times = compare(programs, plan, runs)
            worst = max(worst, counts[1] / counts[0])
            cells = [
                (f"{rust:,.0f}", f"{c:,.0f}", f"{c / rust:.2f}") for rust, c in (counts, times)
            ]
            rows.append([name, *cells[0], *cells[1]])
    print(f"{hardware()}\n")
    print(table(["Plan", "Rust, instructions", "C", "Ratio", "Rust, ns", "C", "Ratio"], rows))
    return int(worst > TARGET)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (BenchmarkError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
