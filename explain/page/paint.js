// The shapes of states, outcomes and actions. Each differs in form as well as in colour.

const ink = {};
const sprites = new Map();

function readTheme() {
  const style = getComputedStyle(document.documentElement);
  const names = "sans mono panel raised line grid text quiet chosen active active-soft on-active waiting good bad bad-soft plot plot-soft cursor";
  for (const name of names.split(" ")) ink[name] = style.getPropertyValue(`--${name}`);
  sprites.clear();
  ink.dotted = dotted(ink.waiting);
  ink.finishing = hatching(ink["active-soft"], ink.active, false);
  ink.failing = hatching(ink["bad-soft"], ink.bad, true);
}

function hatching(ground, stroke, isCrossed) {
  const tile = Object.assign(document.createElement("canvas"), { width: 8, height: 8 });
  const context = tile.getContext("2d");
  box(context, ground, 0, 0, 8, 8);
  context.globalAlpha = 0.5;
  polyline(context, stroke, 1, [0, 8, 8, 0]);
  if (isCrossed) polyline(context, stroke, 1, [0, 0, 8, 8]);
  return context.createPattern(tile, "repeat");
}

function dotted(colour) {
  const tile = Object.assign(document.createElement("canvas"), { width: 5, height: 1 });
  box(tile.getContext("2d"), colour, 0, 0, 2, 1);
  return tile.getContext("2d").createPattern(tile, "repeat");
}

/** Draws a small shape around a point. Copying it is much faster than drawing it again. */
function stamp(context, name, x, y, paint) {
  const SIZE = 20;
  const key = `${name} ${window.devicePixelRatio}`;
  if (!sprites.has(key)) {
    sprites.set(key, element("canvas"));
    paint(prepare(sprites.get(key), SIZE, SIZE), SIZE / 2, SIZE / 2);
  }
  context.drawImage(sprites.get(key), Math.round(x) - SIZE / 2, y - SIZE / 2, SIZE, SIZE);
}

function box(context, fill, x, y, width, height) {
  context.fillStyle = fill;
  context.fillRect(x, y, width, height);
}

/** Starts a path through points, given as x, y, x, y... from an origin. */
function trace(context, points, x = 0, y = 0) {
  context.beginPath();
  for (let at = 0; at < points.length; at += 2) context.lineTo(x + points[at], y + points[at + 1]);
}

function polyline(context, stroke, width, points, x, y) {
  trace(context, points, x, y);
  Object.assign(context, { strokeStyle: stroke, lineWidth: width });
  context.stroke();
}

/** A filled shape with a rim, so that it shows on a bar too. */
function badge(context, fill, points, x, y) {
  trace(context, points, x, y);
  context.closePath();
  Object.assign(context, { strokeStyle: ink.panel, lineWidth: 2.5, fillStyle: fill });
  context.stroke();
  context.fill();
}

/** Writes a text if it fits, and says how wide it is. */
function caption(context, text, x, y, room, colour, ground) {
  const width = room > 24 ? context.measureText(text).width : Infinity;
  if (width > room) return 0;
  if (ground) box(context, ground, x - 3, y - 6, width + 6, 12);
  context.fillStyle = colour;
  context.fillText(text, x, y + 0.5);
  return width;
}

/** Draws a stay in a state along the line `y`. */
function paintState(context, state, x0, x1, y) {
  x0 = Math.round(x0);
  const width = Math.round(x1) - x0;
  if (state === "EXECUTING") box(context, ink.active, x0, y - 7, width, 14);
  else if (state === "FINISHING") box(context, ink.finishing, x0, y - 7, width, 14);
  else if (state === "FAILING") box(context, ink.failing, x0, y - 7, width, 14);
  else if (state === "ITERATION_ENDED") box(context, ink.quiet, x0, y - 2, width, 4);
  else if (state === "FINISHED") box(context, ink.line, x0, y, width, 1);
  else if (state === "WAITING") box(context, ink.dotted, x0, y - 1, width, 2);
}

function paintOutcome(context, outcome, x, y) {
  stamp(context, outcome, x, y, (...place) => outcomeShape(outcome, ...place));
}

function outcomeShape(outcome, context, x, y) {
  if (outcome === "SUCCESS") {
    polyline(context, ink.good, 2, [-4, 0, -1, 3, 4, -4], x, y);
  } else if (outcome === "FAILURE") {
    badge(context, ink.bad, [-6, -6, 6, -6, 6, 6, -6, 6], x, y);
    polyline(context, ink.panel, 1.6, [-3, -3, 3, 3, 0, 0, 3, -3, -3, 3], x, y);
  } else if (outcome === "INTERRUPTED") {
    badge(context, ink.bad, [0, -7, 7, 6, -7, 6], x, y);
  } else if (outcome === "SKIPPED") {
    polyline(context, ink.quiet, 1.2, [-4, 4, 4, -4], x, y);
    context.beginPath();
    context.arc(x, y, 3.5, 0, 7);
    context.stroke();
  }
}

/** What goes out is a diamond, and what comes back is a wedge. */
function paintAction(context, action, x, y) {
  const goesOut = ["command", "deny", "abort", "update"].includes(action[0]);
  const points = goesOut ? [0, -5, 4, 0, 0, 5, -4, 0] : [-4.5, -4, 4.5, -4, 0, 4];
  const tone = actionTone(action);
  stamp(context, `${goesOut} ${tone}`, x, y, (sprite, ...centre) => badge(sprite, ink[tone], points, ...centre));
}

function paintLegend() {
  const entry = (name, width, paint) => {
    const canvas = element("canvas");
    paint(prepare(canvas, width, 18));
    return span("", canvas, name.toLowerCase().replace("_", " "));
  };
  const states = ["WAITING", "EXECUTING", "FINISHING", "FAILING", "ITERATION_ENDED"];
  byId("legend").replaceChildren(
    ...states.map((state) => entry(state, 20, (context) => paintState(context, state, 0, 20, 9))),
    ...about.outcomes.map((outcome) => entry(outcome, 16, (context) => paintOutcome(context, outcome, 8, 9))),
    entry("sent", 12, (context) => paintAction(context, ["command"], 6, 9)),
    entry("reply", 12, (context) => paintAction(context, ["ack"], 6, 9)),
  );
}
