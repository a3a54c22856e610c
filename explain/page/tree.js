// The rows' labels, each with its state or value at the cursor. Only those in sight exist.

/** Deeper rows are indented no further. */
const DEEPEST_INDENT = 14;

function paintLabels() {
  const scroller = byId("rows");
  const [first, last] = rowsBetween(scroller.scrollTop - 50, scroller.scrollTop + scroller.clientHeight + 50);
  const labels = [];
  for (let place = first; place <= last; place++) labels.push(label(place));
  byId("labels").style.height = `${rows.tops.at(-1)}px`;
  byId("labels").replaceChildren(...labels);
  const selected = labels.find((row) => row.ariaSelected === "true");
  if (selected) scroller.setAttribute("aria-activedescendant", selected.id);
  else scroller.removeAttribute("aria-activedescendant");
}

function label(place) {
  const [subject, depth] = [rows.subjects[place], rows.depths[place]];
  const hasChildren = subject.children?.length > 0;
  const twist = span("twist", hasChildren ? (isOpen(subject) ? "▾" : "▸") : "");
  twist.ariaHidden = "true";
  const row = element("div", `row ${subject.type}`, twist, nameOf(subject), nowOf(subject));
  Object.assign(row, { id: `row-${place}`, role: "treeitem", ariaLevel: depth + 1, ariaSelected: subject === view.selected });
  if (hasChildren) row.ariaExpanded = isOpen(subject);
  Object.assign(row.style, {
    top: `${rows.tops[place]}px`,
    height: `${HEIGHTS[subject.type]}px`,
    paddingLeft: `${4 + 10 * clamp(depth - 1, 0, DEEPEST_INDENT)}px`,
  });
  // A live page replaces its rows often, and a click could begin on one and end on the next.
  row.addEventListener("pointerdown", (event) => {
    if (hasChildren && (event.target === twist || subject.type === "group")) setOpen([subject], !subject.isOpen);
    byId("rows").focus({ preventScroll: true });
    select(subject);
  });
  return row;
}

function nameOf(subject) {
  const kind = subject.statement ? "statement" : subject.kind ? "labelled" : "";
  const name = span(`name ${kind} ${rows.matches?.has(subject) ? "match" : ""}`, labelOf(subject));
  if (subject.owner) name.append(span("quiet", ` in ${labelOf(subject.owner)}`));
  name.title = name.textContent;
  if (subject.low < subject.high && typeof subject.values.at(-1) !== "boolean") {
    name.append(span("scale quiet", `${shortNumber(subject.low)} to ${shortNumber(subject.high)}`));
  }
  return name;
}

function nowOf(subject) {
  if (subject.type === "node") return standing(subject.states.valueAt(view.cursor), "now");
  if (subject.type === "series") return span("now value", briefText(subject.valueAt(view.cursor)));
  return span("now quiet", (subject === groups.nodes ? run.nodes : subject.children).length.toLocaleString("en"));
}

painters.labels.push(paintLabels);

function selectBy(offset) {
  const place = clamp(rows.subjects.indexOf(view.selected) + offset, 0, rows.subjects.length - 1);
  if (rows.subjects.length) select(rows.subjects[place]);
}

/** The keys of a tree, as WAI-ARIA describes them. */
const TREE_KEYS = {
  ArrowDown: () => selectBy(1),
  ArrowUp: () => selectBy(-1),
  PageDown: () => selectBy(15),
  PageUp: () => selectBy(-15),
  ArrowRight: (subject) => subject.children?.length && (isOpen(subject) ? selectBy(1) : setOpen([subject], true)),
  ArrowLeft: (subject) => {
    if (subject.children?.length && subject.isOpen && !rows.shown) setOpen([subject], false);
    else if (parentOf(subject)) select(parentOf(subject));
  },
  Enter: (subject) => setOpen([subject], !subject.isOpen),
};

byId("rows").addEventListener("keydown", (event) => {
  if (!Object.hasOwn(TREE_KEYS, event.key) || !view.selected) return;
  event.preventDefault();
  TREE_KEYS[event.key](view.selected);
});
