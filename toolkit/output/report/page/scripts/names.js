// The names of areas on the map. Those in which something fails come first, and no name covers another.

const BADGE_RADIUS_PX = 14;
const BADGE_GAP_PX = 20;
const BADGE_STEPS = [0, 0.5, -0.5, 1, -1, 1.5, -1.5, 2, -2]; // sideways, in those gaps
const NAME_HEIGHT_PX = 14;
const NAME_SPACING_PX = 12; // keeps the ordinary names sparse

const boxAround = (centre, halfWidth, halfHeight) =>
  L.bounds(centre.subtract([halfWidth, halfHeight]), centre.add([halfWidth, halfHeight]));

/** Writes a name at the first of the points that has room for it, and says whether one had. */
function writeName(pen, name, points, spacing, taken) {
  const halfWidth = pen.measureText(name).width / 2;
  for (const point of points) {
    const box = boxAround(point, halfWidth + spacing, NAME_HEIGHT_PX / 2 + spacing);
    if (taken.some((other) => other.overlaps(box))) continue;
    taken.push(box);
    pen.strokeText(name, point.x, point.y);
    pen.fillText(name, point.x, point.y);
    return true;
  }
  return false;
}

/** Where the failures' badges are drawn. One that would cover another stands beside it, unless that is far. */
function badgePoints(map, failures) {
  const points = [];
  for (const failure of failures) {
    const own = map.latLngToLayerPoint(failure.place);
    const isFree = (point) => points.every((other) => other.distanceTo(point) >= BADGE_GAP_PX);
    points.push(BADGE_STEPS.map((step) => own.add([step * BADGE_GAP_PX, 0])).find(isFree) ?? own);
  }
  return points;
}

function paintAreaNames(pen, view) {
  const { family } = Chart.defaults.font;
  const failures = (chosen.scenario?.failures ?? []).filter((failure) => failure.place);
  const badges = badgePoints(view.map, failures);
  const taken = badges.map((badge) => boxAround(badge, BADGE_RADIUS_PX, BADGE_RADIUS_PX));
  const named = new Set();
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: "#fff", lineJoin: "round" });

  Object.assign(pen, { font: `bold 12.5px ${family}`, fillStyle: INK, lineWidth: 4 });
  failures.forEach((failure, position) => {
    const area = data.areas[assets.area[failure.asset]];
    if (!area || named.has(area)) return;
    const up = BADGE_RADIUS_PX + NAME_HEIGHT_PX / 2 + 2;
    const aside = BADGE_RADIUS_PX + pen.measureText(area.name).width / 2 + 4;
    const points = [
      [0, -up],
      [0, up],
      [aside, 0],
      [-aside, 0],
    ].map((offset) => badges[position].add(offset));
    if (writeName(pen, area.name, points, 0, taken)) named.add(area);
  });

  Object.assign(pen, { font: `10.5px ${family}`, fillStyle: MUTED, lineWidth: 3 });
  const pxPerDegree = view.map.options.crs.scale(view.map.getZoom()) / 360;
  for (const area of data.areas) {
    const centre = view.map.latLngToLayerPoint(area.centre);
    if (named.has(area) || !view.bounds.contains(centre)) continue;
    if (pen.measureText(area.name).width < area.width * pxPerDegree)
      writeName(pen, area.name, [centre], NAME_SPACING_PX, taken);
  }
}
