// The toolbar, the keys and the theme.

/** A macro step is shown as it stands at its end. */
const endOfMacro = (macro) => lastAtMost(run.macros, macro);

function moveToChange(direction) {
  const subject = view.selected;
  const tracks = subject?.type === "node" ? [subject.states, subject.actions] : subject?.type === "series" ? [subject] : [];
  const nearest = (track) => track.ticks[direction > 0 ? track.indexAt(view.cursor) + 1 : track.indexAt(view.cursor - 1)];
  const ticks = tracks.map(nearest).filter((tick) => tick !== undefined);
  if (ticks.length) moveCursor(direction > 0 ? Math.min(...ticks) : Math.max(...ticks));
}

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  byId("theme").textContent = theme === "dark" ? "Light" : "Dark";
  readTheme();
  paintLegend();
  refresh("lanes");
}

const ACTS = {
  start: () => moveCursor(0),
  end: () => moveCursor(run.lastTick),
  back: () => moveCursor(view.cursor - 1),
  forward: () => moveCursor(view.cursor + 1),
  macroBack: () => moveCursor(endOfMacro(run.macros[view.cursor] - 1)),
  macroForward: () => moveCursor(endOfMacro(run.macros[Math.min(run.lastTick, view.cursor + 1)])),
  previousChange: () => moveToChange(-1),
  nextChange: () => moveToChange(1),
  zoomIn: () => zoom(2),
  zoomOut: () => zoom(0.5),
  fit,
  left: () => pan(-view.width / 10),
  right: () => pan(view.width / 10),
  bySteps: () => useTime(false),
  byTime: () => useTime(true),
  expandAll: () => setOpen([...Object.values(groups), ...run.nodes], true),
  collapseAll: () => setOpen(run.nodes, false),
  theme: () => setTheme(document.documentElement.dataset.theme === "dark" ? "light" : "dark"),
  search: () => byId("search").select(),
  keys: () => byId("keys").showModal(),
};

const KEYS = {
  Home: "start", End: "end", ",": "back", ".": "forward", "[": "macroBack", "]": "macroForward",
  p: "previousChange", n: "nextChange", "+": "zoomIn", "=": "zoomIn", "-": "zoomOut", 0: "fit",
  a: "left", d: "right", t: "theme", "/": "search", "?": "keys",
};
const AXIS_KEYS = { ArrowLeft: "back", ArrowRight: "forward", PageUp: "macroBack", PageDown: "macroForward" };

document.addEventListener("keydown", (event) => {
  // On some keyboards a bracket is typed with AltGr, which comes as Ctrl and Alt.
  const isShortcut = event.metaKey || (event.ctrlKey !== event.altKey && !"[]".includes(event.key));
  if (isShortcut || event.target.closest?.("input, dialog")) return;
  const act = (event.target === byId("axis") && AXIS_KEYS[event.key]) || KEYS[event.key];
  if (!act) return;
  event.preventDefault();
  ACTS[act]();
});

for (const button of document.querySelectorAll("[data-act]")) button.addEventListener("click", ACTS[button.dataset.act]);
byId("theme").addEventListener("click", ACTS.theme);
byId("show-keys").addEventListener("click", ACTS.keys);
byId("macro").addEventListener("change", (event) => {
  const [macro, tick] = [Number(event.target.value), endOfMacro(Number(event.target.value))];
  // A step in which nothing happened has no tick, and the box's arrows must get past it.
  moveCursor(run.macros[tick] === run.macros[view.cursor] && macro > run.macros[tick] ? endOfMacro(run.macros[tick + 1] ?? macro) : tick);
  event.target.value = run.macros[view.cursor] ?? "";
});

function paintToolbar() {
  const tick = view.cursor;
  const isEmpty = !run.macros.length;
  if (document.activeElement !== byId("macro")) byId("macro").value = isEmpty ? "" : run.macros[tick];
  byId("moment").textContent = isEmpty ? "" : phaseText(tick) + (hasTime() ? ` · ${Number(run.times[tick].toFixed(6))} s` : "");
  byId("by-steps").ariaPressed = !view.isByTime;
  Object.assign(byId("by-time"), { ariaPressed: view.isByTime, disabled: !hasTime() });
  Object.assign(byId("axis"), { ariaValueMax: run.lastTick, ariaValueNow: tick, ariaValueText: isEmpty ? "" : tickText(tick) });
}

painters.panels.push(paintToolbar);

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const followSystem = () => setTheme(prefersDark.matches ? "dark" : "light");
prefersDark.addEventListener("change", followSystem);
followSystem();
