// One node's lane: its states, how it ended, and what it sent and was told.

function paintLane(context, node, y) {
  paintStates(context, node.states, y);
  paintActions(context, node.actions, y);
  paintFailures(context, node.failures, y);
}

function paintStates(context, states, y) {
  const onSpan = (index, x0, x1) => {
    const code = states.values[index];
    paintState(context, stateOf(code), x0, x1, y);
    if (stateOf(code) === "FINISHED" && !hasFailed(code) && x1 - x0 > 12) {
      paintOutcome(context, outcomeOf(code), x0 + 7, y);
    }
  };
  // Too quick to be told apart: what matters is whether the node ran.
  const onCrowd = (first, last, x0, x1) => {
    const ran = last - first > 8 || states.values.slice(first, last).some((code) => stateOf(code) === "EXECUTING");
    if (ran) box(context, ink.active, Math.floor(x0), y - 7, Math.max(2, Math.ceil(x1 - x0)), 14);
    else box(context, ink.quiet, x0, y - 1, Math.max(1, x1 - x0), 2);
  };
  walk(states, onSpan, onCrowd);
}

/** Calls `mark(first, last, x, room)` for each run of changes that lie within `apart` pixels. */
function eachMark(track, apart, mark) {
  for (let first = track.indexAt(tickAt(-apart)) + 1; first < track.ticks.length; ) {
    const x = xOf(track.ticks[first]);
    if (x > view.width + apart) return;
    const last = Math.max(first, track.indexAt(tickAt(x + apart)));
    mark(first, last, x, last + 1 < track.ticks.length ? xOf(track.ticks[last + 1]) - x : Infinity);
    first = last + 1;
  }
}

/** Of actions too close to be told apart, the last stands for all. */
function paintActions(context, actions, y) {
  eachMark(actions, 12, (first, last, x, room) => {
    const action = actions.values[last];
    paintAction(context, action, x, y);
    // A reply gets no caption: the node's own end may come just after it, and must not be hidden.
    if (action[0] === "command") caption(context, action[1], x + 10, y, room - 20, ink.text, ink.panel);
  });
}

/** Failures are drawn last and at any zoom, so that none is lost in a crowd. */
function paintFailures(context, failures, y) {
  eachMark(failures, 12, (first, last, x) => paintOutcome(context, outcomeOf(failures.values[last]), x, y));
}
