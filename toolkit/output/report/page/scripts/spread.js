// The analysis on its map: the failures, and how their loss spreads.

const LEAST_SHOWN_LOSS = 0.01; // of an asset's service
const LEAST_LINKED_LOSS = 0.1;
const MOST_SIZED_BY_RANK = 100;
const MARKED = ["dead", "full", "failed"];

function paintAssets(pen, view) {
  const shown = sitesInView(view);
  pen.globalAlpha = 0.62;
  stampSymbols(
    pen,
    view,
    shown.filter((asset) => assets.inside[asset]),
    symbolRadius,
  );
  pen.globalAlpha = 0.3;
  stampSymbols(
    pen,
    view,
    shown.filter((asset) => !assets.inside[asset]),
    symbolRadius,
  );
}

function paintLinks(pen, view) {
  const plain = linksInView(view).filter((link) => !MARKED.includes(stateOf(link)));
  strokeWorking(pen, view, plain);
}

/** Those that are failed, cut off or full lie over the halos. Returns their ends, to be drawn over them in turn. */
function paintMarkedLinks(pen, view) {
  const marked = linksInView(view).filter((link) => MARKED.includes(stateOf(link)));
  for (const state of MARKED)
    strokeLinks(
      pen,
      view,
      marked.filter((link) => stateOf(link) === state),
      state,
    );
  return [...new Set(marked.flatMap(endsOf))];
}

/** [asset, fraction] for each halo, largest first: the service lost in the cascade, or else the loss it can cause. */
function halos() {
  const cascade = chosen.scenario?.cascade;
  if (cascade) {
    const all = cascade.assets.map((asset, position) => [asset, cascade.lost[chosen.stage][position]]);
    return all.filter(([asset, lost]) => lost >= LEAST_SHOWN_LOSS && isSite(asset)).sort((a, b) => b[1] - a[1]);
  }
  if (chosen.scenario) return [];
  data.topRanked ??= inRankOrder(assets).slice(0, MOST_SIZED_BY_RANK);
  return data.topRanked.map((asset) => [asset, assets.loss[asset] / (assets.loss[data.topRanked[0]] || 1)]);
}

/** Beside links, a dependency is an arc, so that nobody takes it for a wire. */
function strokePairs(pen, view, pairs) {
  pen.beginPath();
  for (const [from, to] of pairs) {
    if (!isPlaced(from) || !isPlaced(to)) continue;
    const [x0, y0, x1, y1] = [view.x(from), view.y(from), view.x(to), view.y(to)];
    pen.moveTo(x0, y0);
    if (links) pen.quadraticCurveTo((x0 + x1) / 2 + (y1 - y0) / 3, (y0 + y1) / 2 - (x1 - x0) / 3, x1, y1);
    else pen.lineTo(x1, y1);
  }
  pen.stroke();
}

/** The supplier that the asset's card names, or −1. A network's part is shown by its links. */
function mainCause(cascade, position) {
  const chain = accountOf(cascade.assets[position])?.chain;
  if (!chain) return cascade.cause[position];
  return chain.length > 1 && !chain.at(-1).overNetwork ? chain.at(-2).asset : -1;
}

function paintSpread(pen, view, cascade) {
  const lost = cascade.lost[chosen.stage];
  const pairs = cascade.assets
    .flatMap((asset, at) =>
      lost[at] >= LEAST_LINKED_LOSS && view.shows(asset) ? [[mainCause(cascade, at), asset]] : [],
    )
    .filter(([cause]) => cause >= 0 && lostBy(cause) > 0);
  Object.assign(pen, { strokeStyle: LOSS, lineWidth: 0.8, globalAlpha: chosen.asset === null ? 0.45 : 0.15 });
  strokePairs(pen, view, pairs);
}

function paintLoss(pen, view) {
  if (chosen.scenario?.cascade) paintSpread(pen, view, chosen.scenario.cascade);
  const fractions = new Map(halos());
  const shown = thinned(view, fractions.keys(), 2);
  const widest = Math.max(9, 3.1 * symbolRadius);
  Object.assign(pen, { fillStyle: "#ee7a45", strokeStyle: LOSS, lineWidth: 0.8 });
  for (const asset of shown) {
    const fraction = fractions.get(asset);
    pen.beginPath();
    pen.arc(view.x(asset), view.y(asset), symbolRadius + (widest - symbolRadius) * Math.sqrt(fraction), 0, 2 * Math.PI);
    pen.globalAlpha = 0.14 + 0.26 * fraction;
    pen.fill();
    pen.globalAlpha = 0.25 + 0.55 * fraction;
    pen.setLineDash(!chosen.scenario || isFollowed(asset, chosen.stage) ? [] : [2, 2]);
    pen.stroke();
  }
  pen.setLineDash([]);
  pen.globalAlpha = 1;
  const ends = paintMarkedLinks(pen, view);
  stampSymbols(pen, view, [...ends.filter(view.shows), ...shown], symbolRadius);
  paintFailed(pen, view);
  if (chosen.asset !== null) paintChosenAsset(pen, view, chosen.asset);
  const standing = membersOf(chosen.group).filter((asset) => view.shows(asset) && lostBy(asset, 0) !== 1);
  ringAssets(pen, view, standing, symbolRadius + 3);
}

function ringAssets(pen, view, someAssets, radius) {
  Object.assign(pen, { strokeStyle: INK, lineWidth: radius / 6 });
  for (const asset of someAssets) {
    pen.beginPath();
    pen.arc(view.x(asset), view.y(asset), radius, 0, 2 * Math.PI);
    pen.stroke();
  }
}

function paintChain(pen, view, chain) {
  const pairs = chain.slice(1).map(({ asset }, position) => [chain[position].asset, asset]);
  for (const [strokeStyle, lineWidth] of [
    ["#fff", 5.5],
    [LOSS, 3],
  ]) {
    Object.assign(pen, { strokeStyle, lineWidth });
    strokePairs(pen, view, pairs);
  }
}

function paintFailed(pen, view) {
  const arm = Math.max(3, symbolRadius);
  pen.beginPath();
  for (const asset of (chosen.scenario?.failed ?? []).filter(view.shows)) {
    for (const slope of [arm, -arm]) {
      pen.moveTo(view.x(asset) - arm, view.y(asset) - slope);
      pen.lineTo(view.x(asset) + arm, view.y(asset) + slope);
    }
  }
  for (const [strokeStyle, lineWidth] of [
    ["#fff", 4],
    [INK, 2],
  ]) {
    Object.assign(pen, { strokeStyle, lineWidth, lineCap: "round" }).stroke();
  }
}

function paintChosenAsset(pen, view, asset) {
  if (!isPlaced(asset)) return;
  if (linkAt.has(asset)) paintChosenLink(pen, view, linkAt.get(asset));
  const suppliers = dependenciesOf(asset).map((each) => data.dependencies.supplier[each]);
  Object.assign(pen, { strokeStyle: INK, lineWidth: 1.2 }).setLineDash([4, 3]);
  strokePairs(
    pen,
    view,
    suppliers.map((supplier) => [supplier, asset]),
  );
  pen.setLineDash([]);
  const chain = accountOf(asset)?.chain ?? [];
  paintChain(pen, view, chain);
  stampSymbols(pen, view, [...suppliers, ...chain.map((step) => step.asset), asset].filter(isPlaced), 6);
  ringAssets(pen, view, [asset], 12);
}

function sayWhenStatesShow() {
  const since = chosen.scenario?.supply?.since;
  byId("states-later").hidden = !(chosen.stage < since);
  byId("states-later").textContent = `(the last two from stage ${since})`;
}

function startLinks(map) {
  const painting = new Painting(paintLinks).addTo(map);
  watch(["scenario", "stage", "hiddenClasses"], () => painting.repaint());
  watch(["scenario", "stage"], sayWhenStatesShow);
  drawKey();
}

function markFailures(marks) {
  marks.clearLayers();
  (chosen.scenario?.failures ?? []).forEach((failure, position) => {
    if (!failure.place) return;
    const html = element("span", { className: "badge" }, String(position + 1));
    const icon = L.divIcon({ html, className: "failure-mark", iconSize: [24, 24] });
    const mark = L.marker(failure.place, { icon, title: failure.label, place: failure.place }).addTo(marks);
    const open = () => openCard(failure.group === null ? { asset: failure.asset } : { group: failure.group });
    mark.on("click", open);
    Object.assign(mark.getElement(), {
      ariaLabel: `${position + 1}: ${failure.label}`,
      onkeydown: (event) => isPress(event) && open(),
    });
  });
}

function partBadges(map, marks) {
  const badges = marks.getLayers();
  const points = badgePoints(
    map,
    badges.map((mark) => mark.options),
  );
  badges.forEach((mark, position) => mark.setLatLng(map.layerPointToLatLng(points[position])));
}

/** Null if there is no group, or if its centre or radius is unknown. */
function circleOf(group) {
  const [centre, km] = group === null ? [] : [data.groups.centre[group], data.groups.km[group]];
  return km && centre >= 0 && isPlaced(centre) ? { centre: L.latLng(placeOf(centre)), metres: 1000 * km } : null;
}

/** Of the groups or strikes that fail, and of the one whose card is open. */
function markRadii(circles) {
  circles.clearLayers();
  for (const group of new Set([...(chosen.scenario?.failures ?? []).map((failure) => failure.group), chosen.group])) {
    const circle = circleOf(group);
    if (circle) L.circle(circle.centre, { ...RING, radius: circle.metres, className: "radius" }).addTo(circles);
  }
}

/** Of the chosen group with its radius, or else of the chosen asset with its chain. */
function boundsOfCard() {
  const { asset, group } = chosen;
  if (asset !== null)
    return boundsOf([...withItsEnds(asset), ...(accountOf(asset)?.chain ?? []).map((step) => step.asset)]);
  return boundsOf(membersOf(group)).extend(circleOf(group)?.centre.toBounds(2 * circleOf(group).metres));
}

function pickOnMap(asset) {
  if (asset === null) choose({ asset, group: null });
  else openCard({ asset });
}

function startMap() {
  const { map } = openMap(labelOf, pickOnMap);
  if (links) startLinks(map);
  const [still, loss, names] = [paintAssets, paintLoss, paintAreaNames].map((paint) => new Painting(paint));
  for (const painting of [still, loss, names]) painting.addTo(map);
  const [marks, circles] = [0, 1].map(() => L.layerGroup().addTo(map));
  markFailures(marks);
  markRadii(circles);
  partBadges(map, marks);
  map.on("zoomend", () => partBadges(map, marks));

  watch(["hiddenClasses"], () => still.repaint());
  watch(["scenario", "stage", "asset", "group", "hiddenClasses"], () => loss.repaint());
  watch(["scenario"], () => markFailures(marks));
  watch(["scenario"], () => partBadges(map, marks));
  watch(["scenario", "group"], () => markRadii(circles));
  watch(["group"], () => {
    const members = boundsOf(membersOf(chosen.group));
    if (members.isValid() && !map.getBounds().contains(members)) map.panTo(members.getCenter());
  });
  watch(["scenario"], () => names.repaint());
  watch(["asset", "group", "scenario"], () => {
    byId("fit-card").hidden = !boundsOfCard().isValid();
    const chain = accountOf(chosen.asset)?.chain ?? [];
    byId("fit-card").textContent = chain.length > 1 ? "Zoom to its chain" : "Zoom to it";
  });
  byId("fit-card").onclick = () => fit(map, boundsOfCard());
  byId("fit-loss").onclick = () => {
    const hit = halos().map(([asset]) => asset);
    fit(map, boundsOf(hit.concat((chosen.scenario?.failed ?? []).flatMap(withItsEnds))));
  };
}
