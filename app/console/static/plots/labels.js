// Text on the map, each piece where it covers no other.

const LINE = 12; // pixels

export function labeller(pen) {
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
    pen.label(text, ...place, "left", colour);
  };
  return { reserve, write };
}
