#!/usr/bin/env python3
"""Writes src/first.ld: the functions that a scripted run calls, for the linker to keep together.

Linux maps a program's code in large blocks, so a few scattered functions make most of it resident.
A stale list does no harm but to memory. Run this again when `workloads.py --peer` shows that.
"""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from measure import PLEXEC, ROOT, SHARED

GENERATOR = SHARED / "bench" / "workloads.py"
# The parts of a mangled name that change from build to build.
HASH = re.compile(r"17h[0-9a-f]{16}E.*|(?<=Cs)\w{8,12}?_(?=\d)|\.llvm\.\d+")


def called(plan: Path) -> set[str]:
    """The Rust functions that running a plan against its script calls."""
    profile = plan.with_suffix(".calls")
    tool = ["valgrind", "--tool=callgrind", "--demangle=no", "--compress-strings=no"]
    run = [str(PLEXEC), "run", str(plan), "--script", str(plan.with_suffix(".psx"))]
    subprocess.run(
        [*tool, f"--callgrind-out-file={profile}", *run], check=True, capture_output=True
    )
    return set(re.findall(r"^fn=(_(?:ZN|R)[^'\s]+)", profile.read_text(), re.MULTILINE))


def section(name: str, patterns: set[str]) -> str:
    lines = "".join(f"    .text.{it} .text.unlikely.{it}\n" for it in sorted(patterns))
    return f"  {name} : {{ *(\n{lines}  ) }}\n"


def loosely(name: str) -> str:
    return HASH.sub("*", name).rstrip("*") + "*"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, GENERATOR, folder, "--scale", "0.01"], check=True)
        names = set[str]().union(*map(called, Path(folder).glob("*.plx")))
    symbols = subprocess.check_output(["nm", "--just-symbols", PLEXEC], text=True).split()
    copies = Counter(map(loosely, symbols))
    # Only its hash tells one copy of a generic function from the rest. Those follow close behind,
    # in case another toolchain gives other hashes.
    generic = {name for name in names if copies[loosely(name)] > 1}
    first = {name.split(".llvm")[0] + "*" for name in generic} | set(map(loosely, names - generic))
    sections = section(".text.first", first) + section(".text.next", set(map(loosely, generic)))
    script = f"/* Written by benches/order.py. */\nSECTIONS {{\n{sections}}} INSERT BEFORE .text;\n"
    (ROOT / "src" / "first.ld").write_text(script)


if __name__ == "__main__":
    main()
