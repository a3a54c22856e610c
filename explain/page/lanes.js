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

/** Calls `mark(index, x, room)` for changes of a track that lie at least `apart` pixels apart. */
function eachMark(track, apart, mark) {
  for (let index = track.indexAt(tickAt(-apart)) + 1; index < track.ticks.length; ) {
    const x = xOf(track.ticks[index]);
    if (x > view.width + apart) return;
    const next = Math.max(index, track.indexAt(tickAt(x + apart))) + 1;
    mark(index, x, (next < track.ticks.length ? xOf(track.ticks[next]) : view.width) - x);
    index = next;
  }
}

function paintActions(context, actions, y) {
  eachMark(actions, 12, (index, x, room) => {
    const action = actions.values[index];
    paintAction(context, action, x, y);
    const text = action[0] === "command" ? action[1] : actionText(action);
    // The node's own end comes just after its last reply, and must not be hidden.
    if (action[0] === "command" || room < view.width - x) {
      caption(context, text, x + 10, y, room - 20, ink[actionTone(action)], ink.panel);
    }
  });
}

/** Failures are drawn last and at any zoom, so that none is lost in a crowd. */
function paintFailures(context, failures, y) {
  eachMark(failures, 12, (index, x) => paintOutcome(context, outcomeOf(failures.values[index]), x, y));
}
