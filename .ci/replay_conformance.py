"""Every conformance run replays to an identical trace, and so does the script exported from it."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

# What the plans do. A script leaves out the replies that came too late, so inputs may differ.
ACTS = {"transition", "assign", "retract", "command", "deny", "abort", "update"}


def acts(trace: Path) -> list[str]:
    """The lines of a trace that say what the plans did."""
    return [line for line in trace.read_text().splitlines() if json.loads(line)["event"] in ACTS]


def fault(plexec: Path, suite: Path, arguments: list[str], scratch: Path) -> str | None:
    """What is wrong with one case, if anything is."""

    def run(*words: str | Path) -> subprocess.CompletedProcess[bytes]:
        return subprocess.run([plexec, *words], cwd=suite, capture_output=True, check=False)

    recording, script = scratch / "run.rec", scratch / "run.psx"
    first, second, third = (scratch / f"{name}.jsonl" for name in ("first", "second", "third"))
    original = run("run", *arguments, "--record", recording, "--overwrite", "--trace", first)
    replay = run("replay", recording, "--trace", second, "--export", script)
    if replay.returncode != 0:
        return f"the replay exits with {replay.returncode}: {replay.stderr.decode()}"
    if first.read_bytes() != second.read_bytes() or original.stdout != replay.stdout:
        return "the replay's trace or output differs"
    place = arguments.index("--script") + 1
    scripted = run("run", *arguments[:place], script, *arguments[place + 1 :], "--trace", third)
    if scripted.returncode != original.returncode or acts(first) != acts(third):
        return f"the exported script gives another run: {scripted.stderr.decode()}"
    return None


def main() -> int:
    """Check the suites that follow the binary on the command line."""
    plexec, *suites = (Path(word).absolute() for word in sys.argv[1:])
    runs = failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        for suite in suites:
            cases = map(json.loads, (suite / "cases.jsonl").read_text().splitlines())
            for case in (case for case in cases if case["exit"] != 2):
                runs += 1
                if found := fault(plexec, suite, case["args"], Path(scratch)):
                    failures += 1
                    print(f"FAIL {suite.name}/{case['name']}: {found}")
    print(f"{runs - failures} of {runs} runs replay identically")
    return 0 if runs and not failures else 1


if __name__ == "__main__":
    sys.exit(main())
