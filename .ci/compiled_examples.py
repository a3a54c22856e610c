"""Check that each example gives the same trace, output and status compiled as from its source.

Usage: compiled_examples.py PLEXEC SUITE
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

COMPILED = {".ple": ".plx", ".plp": ".plx", ".pst": ".psx"}


def run(plexec: Path, suite: Path, arguments: list[str], trace: Path) -> list[object]:
    """The status, output and events of a run, without those that quote the plan's files."""
    trace.unlink(missing_ok=True)
    command: list[str | Path] = [plexec, "run", *arguments, "--trace", trace]
    done = subprocess.run(command, cwd=suite, capture_output=True, check=False)
    events = [json.loads(line) for line in trace.read_text(encoding="utf-8").splitlines()]
    events = [event for event in events if "macro" in event and event["event"] != "blame"]
    return [done.returncode, done.stdout, events]


def compiled(plexec: Path, suite: Path, argument: str, scratch: Path) -> str:
    """What stands for an argument once the source, or the folder of libraries, is compiled."""
    source, output = suite / argument, scratch / argument
    if source.is_dir():
        for library in source.glob("*.pl[ep]"):
            compiled(plexec, suite, str(library.relative_to(suite)), scratch)
        return str(output)
    if source.suffix not in COMPILED:
        return argument
    output = output.with_suffix(COMPILED[source.suffix])
    if not output.exists():
        output.parent.mkdir(parents=True, exist_ok=True)
        subprocess.run([plexec, "compile", source, "-o", output, "--allow", "all"], check=True)
    return str(output)


def main() -> int:
    """Compare every case that starts from a source."""
    plexec, suite = (Path(argument).resolve() for argument in sys.argv[1:])
    cases = [json.loads(line) for line in (suite / "cases.jsonl").read_text().splitlines()]
    cases = [case for case in cases if case["name"].startswith("source-")]
    differing = 0
    with tempfile.TemporaryDirectory() as folder:
        scratch, trace = Path(folder), Path(folder, "trace.jsonl")
        for case in cases:
            arguments = [compiled(plexec, suite, argument, scratch) for argument in case["args"]]
            if run(plexec, suite, case["args"], trace) != run(plexec, suite, arguments, trace):
                differing += 1
                print(f"{case['name']} differs once it is compiled")
    print(f"compiled {len(cases) - differing}/{len(cases)}")
    return 1 if differing or not cases else 0


if __name__ == "__main__":
    sys.exit(main())
