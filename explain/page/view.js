// What is looked at: the stretch of the axis, the cursor and the selected row.

const view = {
  isByTime: false,
  left: 0,
  right: 1,
  width: 1,
  cursor: 0,
  selected: null,
};

/** The parts of the page that must be drawn again. */
const stale = new Set();
/** The functions that draw them, which later files add. */
const painters = { lanes: [], labels: [], panels: [] };

function refresh(...parts) {
  if (!stale.size) requestAnimationFrame(paintStale);
  for (const part of parts.length ? parts : Object.keys(painters)) stale.add(part);
}

function paintStale() {
  const parts = [...stale];
  stale.clear();
  parts.forEach((part) => painters[part].forEach((paint) => paint()));
  document.body.dataset.ready = "true";
}

/** By tick, the latest time so far. A run's own time may go back, and an axis cannot. */
const clock = [];

function extendClock() {
  for (let tick = clock.length; tick < run.times.length; tick++) {
    clock.push(tick ? Math.max(run.times[tick], clock[tick - 1]) : run.times[0]);
  }
}

const hasTime = () => clock.at(-1) > clock[0];

/** The start and the end of the whole axis. The last tick gets some room. */
function extent() {
  if (!view.isByTime) return [0, (run.lastTick + 1) * 1.02];
  // Until a run is told the time it is 0, which may be decades before.
  const first = clock[0] === 0 ? clock[lastAtMost(clock, 0) + 1] : clock[0];
  const start = clock[0] === 0 && first < 1000 * (clock.at(-1) - first || first) ? 0 : first;
  const room = (clock.at(-1) - start) * 0.02;
  return [start - room / 2, clock.at(-1) + room];
}

const placeOf = (tick) => (view.isByTime ? clock[tick] : tick);
const xOfPlace = (place) => ((place - view.left) / (view.right - view.left)) * view.width;
const xOf = (tick) => xOfPlace(placeOf(tick));
const placeAt = (x) => view.left + (x / view.width) * (view.right - view.left);
const tickAt = (x) => (view.isByTime ? lastAtMost(clock, placeAt(x)) : Math.floor(placeAt(x)));
const clamp = (number, least, most) => Math.max(least, Math.min(most, number));

/** Shows a stretch of this length from `left`, as far as the run has it. */
function look(left, length) {
  const [start, end] = extent();
  length = clampLength(length);
  view.left = clamp(left, start, end - length);
  view.right = view.left + length;
  refresh("lanes");
}

function clampLength(length) {
  const [start, end] = extent();
  const least = view.isByTime ? Math.max(1e-6, Math.abs(end) * 1e-12) : 6;
  return Math.min(end - start, Math.max(least, length));
}

const fit = () => look(-Infinity, Infinity);
const pan = (pixels) => look(placeAt(pixels), view.right - view.left);

/** Zooms so that what is at `x` stays there. */
function zoom(factor, x = clamp(xOf(view.cursor), 0, view.width)) {
  const length = clampLength((view.right - view.left) / factor);
  look(placeAt(x) - (x / view.width) * length, length);
}

function useTime(isByTime) {
  view.isByTime = isByTime && hasTime();
  fit();
  refresh();
}

function moveCursor(tick) {
  view.cursor = clamp(tick, 0, run.lastTick);
  const [place, length] = [placeOf(view.cursor), view.right - view.left];
  if (place < view.left - (view.isByTime ? 0 : 1) || place > view.right) look(place - length / 2, length);
  refresh();
}

/** Selects a row, opens all above it, and scrolls to it. */
function select(subject, tick = view.cursor) {
  view.selected = subject;
  if (rows.shown && !rows.shown.has(subject)) {
    byId("search").value = "";
    byId("search").dispatchEvent(new Event("input"));
  }
  if (!rows.subjects.includes(subject)) {
    for (let above = parentOf(subject); above; above = parentOf(above)) above.isOpen = true;
    listRows();
  }
  const [box, place] = [byId("rows"), rows.subjects.indexOf(subject)];
  byId("labels").style.height = `${rows.tops.at(-1)}px`;
  box.scrollTop = clamp(box.scrollTop, rows.tops[place + 1] - box.clientHeight, rows.tops[place]);
  moveCursor(tick);
}

function setOpen(subjects, open) {
  subjects.forEach((subject) => (subject.isOpen = open));
  listRows();
  refresh();
}

/** Goes along a track from left to right, with work that grows with the width and not the run.
 *
 * `onSpan(index, x0, x1)` gets each value that lasts long enough to be seen, and
 * `onCrowd(first, last, x0, x1)` each run of values that do not.
 */
function walk(track, onSpan, onCrowd) {
  const LEAST = 2;
  const { ticks } = track;
  const xAt = (index) => (index < ticks.length ? clamp(xOf(ticks[index]), -20, view.width + 20) : view.width + 20);
  for (let index = Math.max(0, track.indexAt(tickAt(-20))); index < ticks.length; ) {
    const [x0, x1] = [xAt(index), xAt(index + 1)];
    if (x0 > view.width) return;
    if (x1 - x0 >= LEAST) {
      onSpan(index++, x0, x1);
    } else {
      const next = Math.max(index + 1, track.indexAt(tickAt(x0 + LEAST)));
      onCrowd(index, next, x0, xAt(next));
      index = next;
    }
  }
}
