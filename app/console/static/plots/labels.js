// Writes text on a plot, each piece where it covers no other.

const LINE = 12; // pixels

/** Makes a writer of labels. With a `ground` colour, each text has a patch of it behind. */
export function labeller(pen, ground) {
  const taken = [];
  const reserve = (left, right, top, bottom) => taken.push({ left, right, top, bottom });
  const isFree = (left, right, top, bottom) =>
    left > 0 &&
    right < pen.canvas.clientWidth &&
    !taken.some((box) => left < box.right && right > box.left && top < box.bottom && bottom > box.top);

  /** Writes at the first free one of `places(width)`, each a left edge and a middle height, or nowhere. */
  const write = (text, places, colour = "quiet") => {
    const { width } = pen.measureText(text);
    const box = ([x, y]) => [x, x + width, y - LINE / 2, y + LINE / 2];
    const place = places(width).find((each) => isFree(...box(each)));
    if (!place) return;
    reserve(...box(place));
    if (ground) pen.rule(place[0] - 1, place[1] - LINE / 2, width + 2, LINE, ground);
    pen.label(text, ...place, "left", colour);
  };
  return { reserve, write };
}
