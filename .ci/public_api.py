"""Writes the public Rust API to .ci/public-api.txt, or with --check compares it with that.

It reads rustdoc's pages, in which an item that an internal crate defines stands under its public
name.
"""

import difflib
import html
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SNAPSHOT = ROOT / ".ci" / "public-api.txt"
CRATES = ["plexec", "exec-core"]
DECLARATION = re.compile(r'<pre class="rust item-decl">(.*?)</pre>', re.DOTALL)
HEADER = re.compile(r'<h([34]) class="code-header">(.*?)</h\1>', re.DOTALL)
# The sections that follow from the others.
IMPLIED = re.compile(r'<h2 id="(?:blanket-implementations|implementors)"')
INCIDENTAL = re.compile(r"\b(Freeze|\w*Unpin|\w*UnwindSafe|Structural\w+) ")


def text(markup: str) -> str:
    """The code in some HTML, on one line."""
    markup = re.sub(r"<summary.*?</summary>|<a [^>]*class=\"tooltip\".*?</a>", "", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup.replace("<div", " <div"))).split())


def describe(page: str) -> Iterator[str]:
    """An item's declaration, its inherent members, and the traits that it has."""
    page = re.sub(r'<h2 id="deref-methods.*?(?=<h2 id="(?!deref))', "", page, flags=re.DOTALL)
    page = IMPLIED.split(page)[0]
    for declaration in DECLARATION.findall(page):
        yield from filter(None, map(text, re.sub(r"</?div[^>]*>", "\n", declaration).split("\n")))
    for level, markup in HEADER.findall(page):
        header = text(markup)
        is_member = level == "4" and header.startswith("pub ")
        is_trait = level == "3" and " for " in header and not INCIDENTAL.search(header)
        if is_member or is_trait:
            yield header


def api() -> Iterator[str]:
    packages = [f"--package={crate}" for crate in CRATES]
    subprocess.run(["cargo", "doc", "-q", "--locked", "--no-deps", *packages], cwd=ROOT, check=True)
    for crate in CRATES:
        folder = ROOT / "target" / "doc" / crate.replace("-", "_")
        items = re.findall(
            r'<li><a href="([\w/.]+)">([\w:]+)</a>', (folder / "all.html").read_text()
        )
        for page, name in sorted(items, key=lambda item: item[1]):
            yield f"{folder.name}::{name}\n"
            yield from (f"    {line}\n" for line in describe((folder / page).read_text("utf-8")))


def main() -> int:
    lines = list(api())
    if sys.argv[1:] != ["--check"]:
        SNAPSHOT.write_text("".join(lines), "utf-8")
        return 0
    kept = SNAPSHOT.read_text("utf-8").splitlines(keepends=True)
    sys.stdout.writelines(difflib.unified_diff(kept, lines, "the snapshot", "the code"))
    if kept != lines:
        print("The public API has changed. If that is meant, run: python3 .ci/public_api.py")
    return int(kept != lines)


if __name__ == "__main__":
    sys.exit(main())
