#!/usr/bin/env python3
"""Measure `plexec compile` on a folder of real plans, and on generated sources of growing length."""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

from measure import PLEXEC, BenchmarkError, Command, hardware, medians, program, table, usage

LINES = (12_500, 25_000, 50_000, 100_000)

HEADER = """\
#define LIMIT(n) ((n) * 2 + 1)
Real Command measure(Integer channel);
Real Lookup level(Integer);
Main: {
  Real total = 0;
"""

STEP = """\
  Step{n}: {{
    Real reading;
    Invariant Lookup(level({n})) < LIMIT({n});
    SynchronousCommand reading = measure({n}) Checked Timeout 5;
    if (reading > LIMIT({n}))
      pprint("channel {n} is high:", reading);
    else
      for (Integer i = 0; i < 3; i + 1)
        total = total + reading / (i + 1);
  }}
"""


def source(lines: int) -> str:
    """A plan of about so many lines."""
    return HEADER + "".join(STEP.format(n=n) for n in range(lines // STEP.count("\n"))) + "}\n"


def real_plans(plexec: Path, folder: Path, scratch: Path, runs: int) -> str:
    """The time to compile every plan under a folder, each in a process of its own."""
    plans = sorted(folder.rglob("*.pl[ep]"))
    if not plans:
        raise BenchmarkError(f"there is no .ple or .plp file under {folder}")
    headers = sorted({header.parent for header in folder.rglob("*.h")})
    includes: Command = [f"-I{header}" for header in headers]
    commands: list[Command] = [
        [plexec, "compile", plan, *includes, "-o", scratch / "out.plx"] for plan in plans
    ]
    totals = [sum(usage(command).seconds for command in commands) for _ in range(runs)]
    lines = sum(plan.read_bytes().count(b"\n") for plan in plans)
    row = [folder.name, str(len(plans)), f"{lines:,}", f"{statistics.median(totals):.2f}"]
    return table(["Folder", "Plans", "Lines", "Seconds in all"], [row])


def growth(plexec: Path, scratch: Path, runs: int) -> str:
    """Time and memory for each length of source."""
    commands: list[Command] = []
    for lines in LINES:
        plan = scratch / f"{lines}.plp"
        plan.write_text(source(lines))
        commands.append([plexec, "compile", plan, "-o", scratch / "out.plx"])
    rows = [
        [f"{n:,}", f"{used.seconds:.2f}", f"{used.seconds / n * 1e6:.1f}", f"{used.megabytes:.0f}"]
        for n, used in zip(LINES, medians(commands, runs), strict=True)
    ]
    return table(["Lines", "Seconds", "µs a line", "Peak MiB"], rows)


def main() -> int:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="a folder of .ple and .plp plans")
    parser.add_argument("--runs", type=int, default=5, help="runs for each median")
    parser.add_argument("--plexec", type=Path, default=PLEXEC, help="the build to measure")
    options = parser.parse_args()
    try:
        plexec = program(options.plexec, "run `cargo build --release`")
        print(hardware())
        with tempfile.TemporaryDirectory(prefix="plexec-compile-") as scratch:
            if options.folder:
                print("\n" + real_plans(plexec, options.folder, Path(scratch), options.runs))
            print("\n" + growth(plexec, Path(scratch), options.runs))
    except BenchmarkError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
