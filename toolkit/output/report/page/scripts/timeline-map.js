// A timeline on its map: areas shaded by the chosen service, assets and links by their own, and the storm's track.

const STORM = "#5b2fb0";
const SHADES = [
  [253, 252, 249],
  [251, 205, 160],
  [232, 112, 66],
]; // none, half and all lost, as in timeline.css
const NO_SHADE = "#d9dde0";
const UNKNOWN_LEVEL = 255;
// From the best to the worst: the least level in per cent, a site's fill and edge, and a link's stroke.
const GRADES = [
  { least: 90, colours: ["#fff", MUTED], stroke: "working" },
  { least: 50, colours: ["#9aa6b0", INK], stroke: "weakened" },
  { least: 0, colours: [INK, "#fff"], stroke: "out" },
];
const TRACK_HOURS = 24; // on each side of the nearest approach, for the button that shows the track

const assetLevels = data.levels && atob(data.levels);

/** In per cent, or null for an asset that was not followed, such as a supplier outside the region. */
function levelOf(asset) {
  const level = assetLevels.charCodeAt(asset * data.steps.length + chosen.stage);
  return level === UNKNOWN_LEVEL ? null : level;
}

const gradeOf = (asset) => levelOf(asset) !== null && GRADES.find(({ least }) => levelOf(asset) >= least);
const withLevel = (asset) =>
  `${labelOf(asset)}: ${levelOf(asset) === null ? "not followed" : `${levelOf(asset)}% of its service`}`;

function shadeOf(level) {
  const along = 2 * (1 - level);
  const [from, to] = SHADES.slice(along < 1 ? 0 : 1);
  const part = along < 1 ? along : along - 1;
  return `rgb(${from.map((start, channel) => Math.round(start + part * (to[channel] - start))).join(" ")})`;
}

function shadeAreas(land) {
  const outlines = land.getLayers();
  const shades = outlines.map(() => (data.places.length ? NO_SHADE : LAND.fillColor));
  chosen.service.placeLevels.forEach((levels, place) => {
    if (levels && data.places[place].outline >= 0) shades[data.places[place].outline] = shadeOf(levels[chosen.stage]);
  });
  outlines.forEach((outline, row) => outline.setStyle({ fillColor: shades[row] }));
  byId("unshaded").hidden = !shades.includes(NO_SHADE);
}

function paintLevels(pen, view) {
  const [lines, sites] = [linksInView(view), sitesInView(view)];
  const graded = (grade) => lines.filter((link) => gradeOf(links.asset[link]) === grade);
  pen.globalAlpha = 0.3;
  strokeWorking(pen, view, graded(false));
  stampSymbols(
    pen,
    view,
    sites.filter((asset) => !gradeOf(asset)),
    symbolRadius,
  );
  pen.globalAlpha = 0.8;
  strokeWorking(pen, view, graded(GRADES[0]));
  pen.globalAlpha = 1;
  for (const grade of GRADES.slice(1)) strokeLinks(pen, view, graded(grade), grade.stroke);
  for (const grade of GRADES)
    stampSymbols(
      pen,
      view,
      sites.filter((asset) => gradeOf(asset) === grade),
      symbolRadius,
      grade.colours,
    );
  if (chosen.asset === null || !isPlaced(chosen.asset)) return;
  if (linkAt.has(chosen.asset)) return paintChosenLink(pen, view, linkAt.get(chosen.asset));
  stampSymbols(pen, view, [chosen.asset], 6, gradeOf(chosen.asset).colours);
  Object.assign(pen, { strokeStyle: INK, lineWidth: 2 }).beginPath();
  pen.arc(view.x(chosen.asset), view.y(chosen.asset), 12, 0, 2 * Math.PI);
  pen.stroke();
}

/** Where the storm's centre is, or null before its first fix and after its last. */
function centreAt(hour) {
  const next = data.track.findIndex((fix) => fix.hour >= hour);
  if (next < 0 || data.track[0].hour > hour) return null;
  const [from, to] = [data.track[Math.max(0, next - 1)], data.track[next]];
  const part = from === to ? 0 : (hour - from.hour) / (to.hour - from.hour);
  return from.place.map((start, axis) => start + part * (to.place[axis] - start));
}

function startTrack(map, everything) {
  const renderer = L.svg({ pane: "markerPane", padding: 0.25 });
  const drawn = { renderer, color: STORM, fillOpacity: 1, interactive: false };
  const line = L.polyline(
    data.track.map((fix) => fix.place),
    { ...drawn, weight: 2.5, dashArray: "9 6", className: "storm-track" },
  );
  line.addTo(map);
  for (const { place, name, date, wind } of data.track) {
    const words = element("span", {}, [date || name, withUnit(whole(wind), "kt")].filter(Boolean).join(" · "));
    L.circleMarker(place, { ...drawn, radius: 4, weight: 1, interactive: true })
      .bindTooltip(words)
      .addTo(map);
  }
  const eye = L.circleMarker([0, 0], { ...drawn, radius: 9, weight: 4, fillColor: "#fff", className: "storm-centre" });
  watch(["stage"], () => {
    const centre = centreAt(data.steps[chosen.stage].hour);
    if (centre) eye.setLatLng(centre).addTo(map);
    else eye.remove();
  });
  const near = [-TRACK_HOURS, 0, TRACK_HOURS].map(centreAt).filter(Boolean);
  const fixes = data.track.filter((fix) => Math.abs(fix.hour) <= TRACK_HOURS).map((fix) => fix.place);
  byId("fit-track").onclick = () => fit(map, L.latLngBounds([...near, ...fixes]).extend(everything));
}

function startTimelineMap() {
  const { map, land, everything } = openMap(withLevel);
  const [levels, names] = [paintLevels, paintAreaNames].map((paint) => new Painting(paint).addTo(map));
  if (data.track) startTrack(map, everything);
  drawKey();
  watch(["service", "stage"], () => shadeAreas(land));
  watch(["stage", "asset", "hiddenClasses"], () => levels.repaint());
  names.repaint();
}
