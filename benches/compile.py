#!/usr/bin/env python3
"""Measure `plexec compile` on a folder of real plans, and on generated sources of growing length."""

import argparse
import resource
import statistics
import sys
import tempfile
from pathlib import Path

from measure import PLEXEC, BenchmarkError, Command, hardware, program, table, usage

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


def cost(commands: list[Command], runs: int) -> tuple[float, float, float]:
    """The median seconds, CPU seconds and peak MiB of running all the commands in turn."""
    samples = []
    for _ in range(runs):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        used = [usage(command) for command in commands]
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        processor = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        samples.append((sum(u.seconds for u in used), processor, max(u.megabytes for u in used)))
    seconds, processor, megabytes = map(statistics.median, zip(*samples, strict=True))
    return seconds, processor, megabytes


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
    seconds, processor, _ = cost(commands, runs)
    lines = sum(plan.read_bytes().count(b"\n") for plan in plans)
    row = [str(len(plans)), f"{lines:,}", f"{seconds:.2f}", f"{processor:.2f}"]
    return table(["Plans", "Lines", "Seconds in all", "CPU seconds"], [row])


def growth(plexec: Path, scratch: Path, runs: int) -> str:
    """Time and memory for each length of source."""
    rows = []
    for lines in LINES:
        plan = scratch / "long.plp"
        plan.write_text(source(lines))
        command: Command = [plexec, "compile", plan, "-o", scratch / "out.plx"]
        seconds, processor, megabytes = cost([command], runs)
        rows.append([f"{lines:,}", f"{seconds:.2f}", f"{processor:.2f}", f"{megabytes:.0f}"])
    return table(["Lines", "Seconds", "CPU seconds", "Peak MiB"], rows)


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
