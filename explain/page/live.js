// Following a run that is under way.

const POLL_MILLISECONDS = 200;
/** Past this many events, the page starts again from those that the run still keeps. */
const MOST_LIVE_EVENTS = 4e6;

async function follow(next) {
  while (connection === "running") {
    try {
      const query = run.log.ticks.length > MOST_LIVE_EVENTS ? "" : `?from=${next}`;
      const news = await (await fetch(`news${query}`)).json();
      next = news.next;
      if (news.ended) connection = "ended";
      if (news.batches.length || news.ended) takeNews(news);
    } catch {
      // Another run may come to listen at this address, so the page does not ask again.
      connection = "lost";
      paintSummary();
    }
    await new Promise((resume) => setTimeout(resume, POLL_MILLISECONDS));
  }
}

/** The cursor and the view move with the end of the run, unless the user has taken them elsewhere. */
function takeNews({ fresh, batches }) {
  const [start, end] = extent();
  const length = view.right - view.left;
  const [isWhole, isAtEnd] = [length >= (end - start) * 0.999, view.right >= end - length * 0.05];
  const follows = view.cursor === run.lastTick || fresh;
  if (fresh) {
    run = new Run();
    clock.length = 0;
    Object.assign(view, { selected: null, isByTime: false });
  }
  batches.forEach((batch) => run.add(batch));
  showRun();
  if (isWhole || fresh) fit();
  else if (isAtEnd && follows) look(Infinity, length);
  if (follows) view.cursor = run.lastTick;
  view.selected ??= run.roots[0];
}
