// The table of commands with their handles: one page of it, which follows the cursor.

const COMMANDS_A_PAGE = 100;
/** How many of one command's last replies are listed. */
const MOST_REPLIES = 8;

const table = { commands: [], ticks: [], drawn: "", first: 0, chosen: -1 };

/** Chooses the commands that a search leaves. */
function listCommands(isWanted) {
  table.commands = isWanted ? run.commands.filter(isWanted) : run.commands;
  table.ticks = table.commands.map((command) => command.tick);
  table.drawn = "";
}

function paintCommands() {
  const { commands } = table;
  const latest = latestCommand();
  table.first = Math.max(0, latest) - (Math.max(0, latest) % COMMANDS_A_PAGE);
  const page = commands.slice(table.first, table.first + COMMANDS_A_PAGE);
  // The rows stay while the cursor moves, and so does the focus of one who uses the keyboard.
  const drawn = `${table.first} ${run.log.ticks.length}`;
  if (table.drawn !== drawn) byId("commands").replaceChildren(...page.map(commandRow));
  table.drawn = drawn;
  [...byId("commands").rows].forEach((row, place) => {
    row.className = table.first + place > latest ? "future" : "";
    row.ariaCurrent = table.first + place === latest;
  });
  const current = byId("commands").rows[latest - table.first];
  if (current) bringIntoView(byId("command-scroll"), current);
  const isPaged = commands.length > COMMANDS_A_PAGE;
  const range = isPaged ? `${table.first + 1} to ${table.first + page.length} of ` : "";
  byId("command-range").textContent = range + commands.length;
  for (const id of ["earlier-commands", "later-commands"]) byId(id).hidden = !isPaged;
}

/** The place of the last command sent by the cursor. Of several in one tick, the one chosen. */
function latestCommand() {
  const { commands } = table;
  return commands[table.chosen]?.tick === view.cursor ? table.chosen : lastAtMost(table.ticks, view.cursor);
}

function goToCommand(place) {
  table.chosen = clamp(place, 0, table.commands.length - 1);
  const { node, tick } = table.commands[table.chosen];
  select(node, tick);
}

function commandRow({ node, tick, text, first, last }, place) {
  const replies = node.actions.values.slice(Math.max(first, last + 1 - MOST_REPLIES), last + 1);
  const words = replies.flatMap((reply) => [" → ", span(actionTone(reply), actionText(reply))]).slice(1);
  return element(
    "tr",
    "",
    element("td", "quiet", run.macros[tick]),
    element("td", "", link(() => goToCommand(table.first + place), code(text))),
    element("td", "replies", ...(words.length ? words : [span("quiet", "none in the trace")])),
  );
}

byId("earlier-commands").addEventListener("click", () => goToCommand(table.first - 1));
byId("later-commands").addEventListener("click", () => goToCommand(table.first + COMMANDS_A_PAGE));
painters.panels.push(paintCommands);
