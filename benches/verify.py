#!/usr/bin/env python3
"""Measures `plexec verify` on crew.ple: states a second, and bytes of peak memory a state."""

import argparse
import re
import subprocess
import sys
from pathlib import Path

import measure

PLAN = Path(__file__).with_name("crew.ple")
SEARCHES = {
    "Standard checks, one thread": ["--threads", "1"],
    "Standard checks": [],
    "Safety": ["--ltl", "G {a <= 5}"],
    "Liveness": ["--ltl", "F {Crew.state == FINISHED}"],
}


def states(command: measure.Command) -> int:
    """How many states a search explores. Every property must hold, so that it sees all of them."""
    done = subprocess.run(command, capture_output=True, check=False)
    measure.check(command, done.returncode, done.stderr)
    count = re.search(rb"explored (\d+) states", done.stderr)
    if count is None:
        raise measure.BenchmarkError("the search gave no count of its states")
    return int(count[1])


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plexec", type=Path, default=measure.PLEXEC, help="the build to measure")
    parser.add_argument("--runs", type=int, default=3, help="the runs for each median")
    options = parser.parse_args()
    plexec = measure.program(options.plexec, "run `cargo build --release`")
    commands: list[measure.Command] = [
        [plexec, "verify", PLAN, *arguments] for arguments in SEARCHES.values()
    ]
    usages = measure.medians(commands, options.runs)
    rows = []
    for name, command, usage in zip(SEARCHES, commands, usages, strict=True):
        count = states(command)
        rate, size = count / usage.seconds, usage.megabytes * 2**20 / count
        rows.append([name, f"{count:,}", f"{usage.seconds:.2f}", f"{rate:,.0f}", f"{size:.0f}"])
    print(measure.table(["Search", "States", "Seconds", "States a second", "Bytes a state"], rows))
    print(f"\n{measure.hardware()}")


if __name__ == "__main__":
    try:
        main()
    except measure.BenchmarkError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
