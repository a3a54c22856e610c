// One variable's or lookup's plot: a line of steps for numbers and Booleans, and bands for text.

function paintPlot(context, series, top, height) {
  if (series.low <= series.high) paintNumbers(context, series, top + 5, height - 10);
  else paintTexts(context, series, top + height / 2);
}

function paintNumbers(context, series, top, height) {
  const { low, high } = series;
  const yOf = (number) => top + height * (low === high ? 0.5 : (high - number) / (high - low));
  const line = new Path2D();
  let isJoined = false;
  const onSpan = (index, x0, x1) => {
    const y = yOf(numberOf(series.values[index]));
    // An unknown value leaves a gap.
    if (!Number.isNaN(y)) {
      box(context, ink["plot-soft"], x0, y, x1 - x0, top + height + 4 - y);
      line[isJoined ? "lineTo" : "moveTo"](x0, y);
      line.lineTo(x1, y);
    }
    isJoined = !Number.isNaN(y);
  };
  const onCrowd = (first, last, x0, x1) => {
    const [least, greatest] = series.range(Math.max(0, first - 1), last);
    if (least <= greatest) {
      const y = yOf(greatest);
      box(context, ink["plot-soft"], x0, y, x1 - x0, top + height + 4 - y);
      box(context, ink.plot, x0 - 0.75, y - 0.75, Math.max(1.5, x1 - x0), yOf(least) - y + 1.5);
      // A value that came and went in an instant.
      if (least === greatest && series.values[last] === null) box(context, ink.plot, x0 - 2, y - 2, 4, 4);
    }
    isJoined = false;
  };
  walk(series, onSpan, onCrowd);
  Object.assign(context, { strokeStyle: ink.plot, lineWidth: 1.5 });
  context.stroke(line);
}

function paintTexts(context, series, y) {
  const onSpan = (index, x0, x1) => {
    if (series.values[index] === null) return;
    box(context, ink["plot-soft"], x0, y - 10, x1 - x0, 20);
    box(context, ink.plot, x0, y - 10, 1.5, 20);
    const x = Math.max(x0, 0) + 6;
    caption(context, series.values[index], x, y, x1 - x - 4, ink.text);
  };
  walk(series, onSpan, (first, last, x0, x1) => box(context, ink.plot, x0, y - 10, Math.max(1.5, x1 - x0), 20));
}
