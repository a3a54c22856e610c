// How things are named. Each tone comes with a sign, so nothing rests on colour alone.

const LOOKS = {
  INACTIVE: ["·", "quiet"],
  WAITING: ["○", "waiting"],
  EXECUTING: ["▶", "active"],
  FINISHING: ["▷", "active"],
  FAILING: ["▼", "bad"],
  ITERATION_ENDED: ["◇", "quiet"],
  SUCCESS: ["✓", "good"],
  FAILURE: ["✕", "bad"],
  INTERRUPTED: ["▲", "bad"],
  SKIPPED: ["∅", "quiet"],
};

/** A node's state, or its outcome once it has finished. */
function standing(code, className = "") {
  const word = stateOf(code) === "FINISHED" ? (outcomeOf(code) ?? "FINISHED") : stateOf(code);
  const [sign, tone] = LOOKS[word] ?? LOOKS.INACTIVE;
  return span(`${className} ${tone}`, `${sign} ${word}`);
}

const stateText = (code) => [stateOf(code), outcomeOf(code), failureOf(code)].filter(Boolean).join(", ");
const valueText = (value) => String(value ?? "UNKNOWN");
const shortNumber = (number) => String(Number(number.toPrecision(6)));
const briefText = (value) => valueText(typeof value === "number" ? Number(value.toPrecision(12)) : value);
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const labelOf = (subject) => subject.statement ?? subject.name;

function pathOf(node) {
  const names = [];
  for (let step = node; step; step = step.parent) names.push(step.name);
  return names.reverse().join(".");
}

function phaseText(tick) {
  const phase = run.phases[tick];
  return phase === INPUTS ? "inputs" : phase === ACTIONS ? "actions" : `micro step ${phase}`;
}

const tickText = (tick) => `macro step ${run.macros[tick]}, ${phaseText(tick)}`;

const ACTION_WORDS = {
  command: "sent", deny: "denied", abort: "abort", update: "update", handle: "",
  return: "returned", ack: "acknowledged", retract: "retracted", fault: "fault:", tie: "tie",
};

const actionText = ([kind, text]) => `${ACTION_WORDS[kind]} ${text}`.trim();

function actionTone([kind, text]) {
  if (["deny", "abort", "fault"].includes(kind)) return "bad";
  if (kind !== "handle") return "text";
  return /FAILED|DENIED|ERROR|ABORTED/.test(text) ? "bad" : text === "COMMAND_SUCCESS" ? "good" : "text";
}
