// Joins stations that would cover one another on the map.

const [NEAR, NEAR_IN_A_CROWD, CROWD] = [22, 36, 300]; // pixels; pixels; stations

/**
 * Groups the stations into marks of { x, y, rows }. A station joins the first mark that is near, or else starts one
 * where it stands, so no two marks overlap. A cluster then moves to the middle of its stations, if there is room.
 * Stations outside the view take part too, so that panning does not regroup those within it.
 */
export function clustered(stations, view) {
  const near = stations.length > CROWD ? NEAR_IN_A_CROWD : NEAR;
  const cells = new Map(); // squares of side `near`, so a station need only look in nine
  const key = (column, row) => column * 2 ** 26 + row;
  const marks = [];
  const markWithin = (distance, x, y, except) => {
    const [column, row] = [Math.floor(x / near), Math.floor(y / near)];
    for (let across = column - 1; across <= column + 1; across++)
      for (let down = row - 1; down <= row + 1; down++)
        for (const mark of cells.get(key(across, down)) ?? [])
          if (mark !== except && Math.hypot(mark.x - x, mark.y - y) < distance) return mark;
  };
  for (const station of stations) {
    const [x, y] = [view.x(station.longitude), view.y(station.latitude)];
    let mark = markWithin(near, x, y);
    if (!mark) {
      const cell = key(Math.floor(x / near), Math.floor(y / near));
      marks.push((mark = { x, y, rows: [] }));
      cells.set(cell, [...(cells.get(cell) ?? []), mark]);
    }
    mark.rows.push(station);
  }
  for (const mark of marks.filter(({ rows }) => rows.length > 1)) {
    const mean = (place) => mark.rows.reduce((sum, row) => sum + place(row), 0) / mark.rows.length;
    const [x, y] = [mean((row) => view.x(row.longitude)), mean((row) => view.y(row.latitude))];
    if (!markWithin(0.8 * near, x, y, mark)) Object.assign(mark, { x, y });
  }
  return marks;
}
