#!/usr/bin/env python3
"""Measure the timeline page and the debugger on runs of over a million events.

It needs Chromium on the PATH, and the Python package playwright.
"""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import measure
from measure import BenchmarkError
from playwright.sync_api import Browser, sync_playwright

OPENING_SECONDS = 3.0
FRAME_MILLISECONDS = 1000 / 30
BACK_MILLISECONDS = 100.0

# Presses a key at every frame, back and forth, and gives the time from each frame to the next.
PAN = """async () => {
  const frame = () => new Promise(requestAnimationFrame);
  const times = [];
  for (let turn = 0, last = await frame(); turn < 120; turn++) {
    document.dispatchEvent(new KeyboardEvent("keydown", { key: turn % 8 < 4 ? "a" : "d" }));
    const now = await frame();
    times.push(now - last);
    last = now;
  }
  return times;
}"""


def loop(body: str, rounds: int) -> str:
    """A plan that repeats a body."""
    return f"""Command act(Integer);
        Root: {{ Integer n = 0; Real x = 0;
          Loop: {{ Repeat n < {rounds}; {body} n = n + 1; }} }}"""


def plans() -> Iterator[tuple[str, str]]:
    """Runs of three shapes, so that every row is crowded in one, and rows are many in another."""
    yield "one counter", "Root: { Integer n = 0; Count: { Repeat n < 250000; n = n + 1; } }"
    steps = "".join(f"S{step}: act(n); X{step}: x = n mod {step + 7};" for step in range(15))
    yield "30 steps, repeated", loop(steps, 5000)
    nodes = "".join(f"N{node}: {{}}" for node in range(20000))
    yield "20,000 nodes together", loop(f"Concurrence {{ {nodes} }}", 11)


def page_figures(browser: Browser, file: Path) -> tuple[float, float]:
    """Seconds until the page is drawn, and the 95th percentile of a frame at the worst zoom."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    start = time.perf_counter()
    page.goto(file.as_uri())
    page.wait_for_selector("body[data-ready]")
    seconds = time.perf_counter() - start
    page.get_by_role("button", name="Expand all").click()
    frames = []
    for zooms in (1, 5, 5):
        for _ in range(zooms):
            page.keyboard.press("+")
        frames.append(statistics.quantiles(page.evaluate(PAN), n=20)[-1])
    page.close()
    return seconds, max(frames)


def slowest_step_back(plexec: Path, plan: Path) -> float:
    """The slowest of many steps back, from the end and from moments all along, in milliseconds."""
    command: measure.Command = [plexec, "debug", plan, "--mock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:

        def ask(line: str) -> tuple[float, str]:
            assert run.stdin is not None
            assert run.stdout is not None
            start = time.perf_counter()
            print(line, file=run.stdin, flush=True)
            answer = run.stdout.readline()
            return 1000 * (time.perf_counter() - start), answer

        def last_step(answer: str) -> int:
            found = re.match(r"after macro step (\d+)", answer)
            if not found:
                raise BenchmarkError(f"the debugger said: {answer}")
            return int(found[1])

        last = last_step(ask("continue")[1])
        assert run.stdout is not None
        while "SUCCESS" not in run.stdout.readline():
            pass
        times = []
        for place in range(100, 0, -1):
            last_step(ask(f"goto {max(2, last * place // 100)}")[1])
            times += [ask("back")[0], ask("back micro")[0]]
    return max(times)


def run(plexec: Path, browser: Browser, scratch: Path) -> int:
    """Print the table, and give the exit status."""
    plan, trace, page = (scratch / name for name in ("plan.ple", "run.jsonl", "run.html"))
    rows, is_met = [], True
    for name, text in plans():
        plan.write_text(text)
        measure.usage([plexec, "run", plan, "--mock", "--trace", trace])
        with trace.open("rb") as lines:
            events = sum(b'"macro"' in line for line in lines)
        report = measure.usage([plexec, "report", trace, "-o", page])
        opening, frame = page_figures(browser, page)
        back = slowest_step_back(plexec, plan)
        is_met &= opening < OPENING_SECONDS and back < BACK_MILLISECONDS
        # Frames come at multiples of the screen's period, give or take a little.
        is_met &= frame < FRAME_MILLISECONDS + 1
        size = page.stat().st_size / 2**20
        figures = [f"{it:.1f}" for it in (report.seconds, size, opening, frame, back)]
        rows.append([name, f"{events:,}", *figures])
    header = ["Run", "Events", "`report` (s)", "Page (MiB)", "Opens (s)", "Frame (ms)", "Back (ms)"]
    print(measure.table(header, rows))
    print(f"\nHeadless Chromium {browser.version} at 1440 by 900, on {measure.hardware()}.")
    return 0 if is_met else 1


def main() -> int:
    """Run the benchmark in a folder that is removed afterwards."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plexec", type=Path, default=measure.PLEXEC, help="the binary to measure")
    options = parser.parse_args()
    try:
        plexec = measure.program(options.plexec, "run `cargo build --release`")
        chromium = measure.program(Path("chromium"), "install it")
        with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
            browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
            return run(plexec, browser, Path(scratch))
    except BenchmarkError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
