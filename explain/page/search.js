// Search leaves the rows that match, with those above them, and the commands that match.

function search() {
  const query = byId("search").value.trim().toLowerCase();
  const has = (text) => Boolean(text?.toLowerCase().includes(query));
  listCommands(query && ((command) => has(command.text) || has(command.node.name)));
  rows.matches = rows.shown = null;
  if (query) {
    const isAtPath = (node) => query.includes(".") && query.endsWith(node.name.toLowerCase()) && has(pathOf(node));
    const nodes = run.nodes.filter((node) => has(node.name) || has(node.statement) || isAtPath(node));
    const series = run.series.filter((series) => has(series.name));
    rows.matches = new Set([...series, ...nodes, ...table.commands.map((command) => command.node)]);
    rows.shown = new Set();
    for (const match of rows.matches) {
      for (let row = match; row && !rows.shown.has(row); row = parentOf(row)) rows.shown.add(row);
    }
  }
  byId("found").textContent = query ? `${rows.matches.size.toLocaleString("en")} found` : "";
  listRows();
  refresh();
}

function selectNextMatch(direction) {
  const matches = rows.subjects.filter((subject) => rows.matches?.has(subject));
  const place = matches.indexOf(view.selected);
  if (matches.length) select(matches.at((place < 0 && direction < 0 ? -1 : place + direction) % matches.length));
}

byId("search").addEventListener("input", search);
byId("search").addEventListener("keydown", (event) => {
  if (event.key === "Enter") selectNextMatch(event.shiftKey ? -1 : 1);
  if (event.key === "Escape") {
    event.target.value = "";
    search();
    if (view.selected) select(view.selected);
  }
  if (event.key === "Escape" || event.key === "ArrowDown") byId("rows").focus();
});
