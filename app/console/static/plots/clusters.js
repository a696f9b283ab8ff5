// Joins stations that would cover one another on the map.

const [NEAR, NEAR_IN_A_CROWD, CROWD] = [22, 36, 300]; // pixels; pixels; stations

/**
 * Marks of { x, y, rows }. A station joins the first mark that is near, or else starts one where it stands, so no two
 * marks overlap. Stations outside the view take part too, so that panning does not regroup those within it.
 */
export function clustered(stations, view) {
  const near = stations.length > CROWD ? NEAR_IN_A_CROWD : NEAR;
  const cells = new Map(); // squares of side `near`, so a station need only look in nine
  const key = (column, row) => column * 2 ** 26 + row;
  const marks = [];
  const markNear = (x, y, column, row) => {
    for (let across = column - 1; across <= column + 1; across++)
      for (let down = row - 1; down <= row + 1; down++)
        for (const mark of cells.get(key(across, down)) ?? [])
          if (Math.hypot(mark.x - x, mark.y - y) < near) return mark;
  };
  for (const station of stations) {
    const [x, y] = [view.x(station.longitude), view.y(station.latitude)];
    const [column, row] = [Math.floor(x / near), Math.floor(y / near)];
    let mark = markNear(x, y, column, row);
    if (!mark) {
      marks.push((mark = { x, y, rows: [] }));
      cells.set(key(column, row), [...(cells.get(key(column, row)) ?? []), mark]);
    }
    mark.rows.push(station);
  }
  return marks;
}
