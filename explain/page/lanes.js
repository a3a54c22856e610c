// One node's lane: its states, how it ended, and what it sent and was told.

function paintLane(context, node, y) {
  paintStates(context, node.states, y);
  paintActions(context, node, y);
  paintFailures(context, node.failures, y);
}

function paintStates(context, states, y) {
  // Neighbours that look alike are drawn as one.
  const stay = { state: null, x0: 0, x1: 0 };
  const extend = (state, x0, x1) => {
    if (state !== stay.state) {
      paintState(context, stay.state, stay.x0, stay.x1, y);
      Object.assign(stay, { state, x0 });
    }
    stay.x1 = x1;
  };
  const onSpan = (index, x0, x1) => {
    const code = states.values[index];
    extend(stateOf(code), x0, x1);
    if (stateOf(code) === "FINISHED" && !hasFailed(code) && x1 - x0 > 12) {
      extend(null);
      paintOutcome(context, outcomeOf(code), x0 + 7, y);
    }
  };
  // Too quick to be told apart: what matters is whether the node ran.
  const onCrowd = (first, last, x0, x1) => {
    const ran = last - first > 8 || states.values.slice(first, last).some((code) => stateOf(code) === "EXECUTING");
    if (ran) extend("EXECUTING", Math.min(x0, x1 - 2), x1);
    else extend(stateOf(states.values[first]), x0, x1);
  };
  walk(states, onSpan, onCrowd);
  extend(null);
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

/** Of actions too close to be told apart, the last stands for a few, and none for a crowd. */
function paintActions(context, node, y) {
  const { actions } = node;
  let unwritten = null;
  eachMark(actions, 12, (first, last, x, room) => {
    if (last - first > 8) return;
    paintAction(context, actions.values[last], x, y);
    // A command is named in the first gap between its replies that has room, while its node runs.
    const latest = actions.values.slice(first, last + 1);
    unwritten = latest.findLast(([kind]) => kind === "command")?.[1] ?? unwritten;
    if (!unwritten || room < 40) return;
    room = Math.min(room, endOfRunning(node.states, actions.ticks[last]) - x);
    if (caption(context, unwritten, x + 12, y, room - 22, ink.text, ink.panel)) unwritten = null;
  });
}

/** The x at which a node next stops running. */
function endOfRunning(states, tick) {
  let index = Math.max(0, states.indexAt(tick));
  while (RUNNING.includes(stateOf(states.values[index]))) index++;
  return index < states.ticks.length ? xOf(states.ticks[index]) : view.width;
}

/** Failures are drawn last and at any zoom, so that none is lost in a crowd. */
function paintFailures(context, failures, y) {
  eachMark(failures, 12, (first, last, x) => paintOutcome(context, outcomeOf(failures.values[last]), x, y));
}
