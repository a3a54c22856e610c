// Reads the run, and opens the page at what most needs explaining.

for (const script of document.querySelectorAll("script.batch")) {
  run.add(JSON.parse(script.textContent));
  script.remove();
}
showRun();
fit();
moveCursor(run.lastTick);

/** From a root that has not finished, down through the nodes that still run. */
function deepestRunning(node) {
  const isIn = (...states) => (child) => states.includes(stateOf(lastState(child)));
  for (;;) {
    const { children } = node;
    const child = children.find(isIn(...RUNNING)) ?? children.find(isIn("WAITING", "ITERATION_ENDED"));
    if (!child) return node;
    node = child;
  }
}

if (connection) {
  view.selected = run.roots[0];
  follow(about.live);
} else if (run.chain.length) {
  goToFailure(run.chain.at(-1));
} else if (run.roots.length) {
  select(deepestRunning(run.roots.find((root) => stateOf(lastState(root)) !== "FINISHED") ?? run.roots[0]));
}
