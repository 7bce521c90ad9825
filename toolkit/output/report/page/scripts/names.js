// The names of areas on the map. Those in which something fails come first, and no name covers another.

const BADGE_RADIUS_PX = 14;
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

function paintAreaNames(pen, view) {
  const { family } = Chart.defaults.font;
  const failures = (chosen.scenario?.failures ?? []).filter((failure) => failure.place);
  const badges = failures.map((failure) => view.map.latLngToLayerPoint(failure.place));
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
