// Making elements. A run's text only ever becomes a text node, so it cannot become markup.

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

const span = (className, ...children) => element("span", className, ...children);

function link(action, ...children) {
  const button = element("button", "link", ...children);
  button.addEventListener("click", action);
  return button;
}

/** Scrolls a box, and not the page, so that a child is in its upper part. */
function bringIntoView(box, child) {
  const top = child.offsetTop - box.scrollTop;
  if (top < 24 || top > box.clientHeight - 48) box.scrollTop = child.offsetTop - box.clientHeight / 3;
}

/** Sizes a canvas for the screen's density, clears it, and gives its context. */
function prepare(canvas, width, height) {
  const ratio = window.devicePixelRatio;
  const [across, down] = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== across || canvas.height !== down) {
    [canvas.width, canvas.height] = [across, down];
  }
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.textBaseline = "middle";
  return context;
}
