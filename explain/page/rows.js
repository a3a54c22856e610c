// Which rows there are: the groups, and under them the series and the tree as far as it is open.

const HEIGHTS = { group: 24, node: 24, series: 36 };
/** At first, the tree is opened level by level up to about this many rows. */
const FIRST_ROWS = 150;
/** A group of more series than this starts closed, so that the tree is in sight. */
const FIRST_SERIES = 4;

const makeGroup = (name) => ({ type: "group", name, children: [], isOpen: undefined });
const groups = { lookups: makeGroup("Lookups"), variables: makeGroup("Variables"), nodes: makeGroup("Nodes") };

const rows = {
  subjects: [],
  depths: [],
  /** Where each row starts, and then where the last ends. */
  tops: [0],
  /** During a search: its matches, and those with their ancestors. */
  matches: null,
  shown: null,
};

const groupOf = (subject) => (subject.type === "node" ? groups.nodes : subject.owner ? groups.variables : groups.lookups);
const parentOf = (subject) => (subject.type === "group" ? undefined : (subject.parent ?? groupOf(subject)));
const isOpen = (subject) => Boolean(rows.shown || subject.isOpen);

function listRows() {
  groups.lookups.children = run.series.filter((series) => !series.owner);
  groups.variables.children = run.series.filter((series) => series.owner);
  groups.nodes.children = run.roots;
  openNewcomers();
  Object.assign(rows, { subjects: [], depths: [], tops: [0] });
  const stack = Object.values(groups).filter((group) => group.children.length).reverse().map((group) => [group, 0]);
  while (stack.length) {
    const [subject, depth] = stack.pop();
    if (rows.shown && !rows.shown.has(subject)) continue;
    rows.subjects.push(subject);
    rows.depths.push(depth);
    rows.tops.push(rows.tops.at(-1) + HEIGHTS[subject.type]);
    const children = (isOpen(subject) && subject.children) || [];
    for (let place = children.length - 1; place >= 0; place--) stack.push([children[place], depth + 1]);
  }
}

/** Decides, once for each, whether a group or a node starts open. */
function openNewcomers() {
  for (const group of Object.values(groups).filter((group) => group.children.length)) {
    group.isOpen ??= group === groups.nodes || group.children.length <= FIRST_SERIES;
  }
  const queue = run.roots.filter((root) => root.isOpen === undefined);
  for (const node of queue) {
    const fits = queue.length + node.children.length <= FIRST_ROWS;
    node.isOpen = !node.parent || (fits && !isOneStatement(node));
    if (node.isOpen) node.children.forEach((child) => queue.push(child));
  }
}

/** Whether all below a node is the compiler's expansion of one line. */
function isOneStatement(node) {
  const below = [...node.children];
  for (const part of below) {
    if (part.statement === null || part.line !== node.line || below.length > FIRST_ROWS) return false;
    part.children.forEach((child) => below.push(child));
  }
  return below.length > 0;
}

/** The places of the first row that reaches below `top` and of the last that starts above `bottom`. */
function rowsBetween(top, bottom) {
  return [Math.max(0, lastAtMost(rows.tops, top)), Math.min(rows.subjects.length - 1, lastAtMost(rows.tops, bottom))];
}
