// The source, with the selected node marked.

/** How many lines either side of the node are shown. */
const LINES_AROUND = 500;
const LONGEST_LINE = 2000;

const TOKENS = new RegExp(
  [
    String.raw`(\/\/.*|\/\*.*?\*\/)`,
    String.raw`("(?:[^"\\]|\\.)*")`,
    String.raw`(<\/?\w+|\b(?:(?:Start|End|Exit|Skip|Repeat|Pre|Post|Invariant)(?:Condition)?|(?:Unchecked|Checked)?Sequence` +
      String.raw`|Concurrence|Try|(?:Synchronous)?Command|Lookup(?:Now|OnChange)?|Library(?:Call|Action|Node)|Update|Wait` +
      String.raw`|Checked|Timeout|Integer|Real|Boolean|String|In|InOut|if|elseif|else|while|for|do)\b)`,
  ].join("|"),
);

/** Splitting at three groups gives plain text and then each group, round and round. */
function coloured(line) {
  const classes = ["", "comment", "string", "keyword"];
  const parts = line.slice(0, LONGEST_LINE).split(TOKENS);
  return parts.flatMap((part, place) => (part ? [place % 4 ? span(classes[place % 4], part) : part] : []));
}

/** The last line of its file that a node, one of its conditions or a descendant begins on. */
function lastLine(node) {
  let last = node.line;
  const inside = [node];
  for (const part of inside) {
    const lines = part.conditions.filter(([, file]) => run.files[file] === node.file).map(([, , line]) => line);
    last = Math.max(last, part.line, ...lines);
    if (part.kind === "LibraryNodeCall") continue;
    for (const child of part.children) if (child.file === node.file) inside.push(child);
  }
  return last;
}

let listedNode;

function paintSource() {
  const node = view.selected?.type === "node" ? view.selected : view.selected?.owner;
  if (listedNode === (node ?? null)) return;
  listedNode = node ?? null;
  const listing = byId("source");
  byId("file").textContent = node?.file ? `${node.file.name}:${node.line}` : "";
  if (!node?.file?.text) {
    const text = !node ? "Select a node." : node.file ? "The trace does not hold this file." : "The trace does not hold its plan. Give it with --plan.";
    listing.replaceChildren(element("p", "quiet", text));
    return;
  }
  const lines = (node.file.lines ??= node.file.text.trimEnd().split("\n"));
  const [first, last] = [Math.max(1, node.line - LINES_AROUND), lastLine(node)];
  const shown = lines.slice(first - 1, node.line + LINES_AROUND).map((text, place) => {
    const number = first + place;
    const line = element("div", number > node.line && number <= last ? "line inside" : "line", ...coloured(text));
    line.dataset.line = number;
    if (number === node.line) line.ariaCurrent = "true";
    return line;
  });
  listing.replaceChildren(...shown);
  if (shown[node.line - first]) bringIntoView(listing, shown[node.line - first]);
}

/** A click on a line selects the outermost node that begins there, or else the nearest above. */
byId("source").addEventListener("click", (event) => {
  const line = Number(event.target.closest(".line")?.dataset.line);
  const above = run.nodes.filter((node) => node.file === listedNode?.file && node.line <= line);
  if (above.length && getSelection().isCollapsed) {
    select(above.reduce((best, node) => (node.line > best.line ? node : best)));
  }
});

painters.panels.push(paintSource);
