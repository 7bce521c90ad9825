// The map: its layers, its controls, and finding the asset under the pointer.

const PICK_PX = 12;
const LAND = { color: "#b9c2c9", weight: 0.7, fillColor: "#fdfcf9", fillOpacity: 1, interactive: false };
const RING = { color: INK, weight: 1.2, fill: false, interactive: false };

function boundsOf(someAssets) {
  return L.latLngBounds(someAssets.filter(isPlaced).map(placeOf));
}

function assetAt(map, point) {
  const view = viewOf(map, L.bounds(point.subtract([PICK_PX, PICK_PX]), point.add([PICK_PX, PICK_PX])));
  const distance = (asset) => Math.hypot(view.x(asset) - point.x, view.y(asset) - point.y);
  let nearest = null;
  for (let asset = 0; asset < assets.name.length; asset++) {
    if (!view.shows(asset) || !isSite(asset)) continue;
    if (nearest === null || distance(asset) < distance(nearest)) nearest = asset;
  }
  if (nearest !== null && distance(nearest) <= symbolRadius + 2) return nearest;
  return linkNear(view, point, nearest === null ? PICK_PX / 1.5 : distance(nearest) / 2) ?? nearest;
}

let pickedOnMap = null; // a link under the pointer, whose middle may lie far out of view

function startPointing(map, nameOf, pick) {
  const tip = L.tooltip({ direction: "top", offset: [0, -8], opacity: 1 });
  let pointedAt = null;
  function pointAt(asset, place) {
    if (asset === pointedAt) return;
    pointedAt = asset;
    map.getContainer().classList.toggle("pointing", asset !== null);
    if (asset === null) tip.remove();
    else
      tip
        .setLatLng(isSite(asset) ? placeOf(asset) : place)
        .setContent(element("span", {}, nameOf(asset)))
        .addTo(map);
  }
  map.on("mousemove", (event) => pointAt(assetAt(map, event.layerPoint), event.latlng));
  map.on("mouseout movestart", () => pointAt(null));
  map.on("click", (event) => {
    const asset = assetAt(map, event.layerPoint);
    pickedOnMap = linkAt.has(asset) ? asset : null;
    pick(asset);
    pickedOnMap = null;
  });
  // The wheel scrolls the page until the reader takes hold of the map.
  map.on("focus mousedown", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());
}

function startAreas(map) {
  map.createPane("land").style.zIndex = 300; // over the tiles, and under the assets
  const renderer = L.svg({ pane: "land", padding: 0.25 });
  const land = L.featureGroup(data.areas.map((area) => L.polygon(area.rings, { ...LAND, renderer })));
  if (data.outline) L.polygon(data.outline, { ...RING, dashArray: "6 4" }).addTo(map);
  map.getContainer().classList.toggle("with-areas", data.areas.length > 0);
  return land.addTo(map);
}

function fit(map, bounds) {
  if (bounds.isValid()) map.fitBounds(bounds, { padding: [30, 46], maxZoom: 15, animate: false });
}

/** The map with its areas and controls, and the bounds of everything in the region. `nameOf` labels an asset,
 * and `pick` takes the one that is clicked, or null. */
function openMap(nameOf, pick = (asset) => choose({ asset })) {
  const map = L.map(byId("map"), { zoomSnap: 0, maxZoom: 19, scrollWheelZoom: false, dragging: !L.Browser.mobile });
  const everything = boundsOf([...assets.name.keys()].filter((asset) => assets.inside[asset]));
  if (data.outline) everything.extend(L.polygon(data.outline).getBounds());
  map.attributionControl.setPrefix(false);
  fit(map, everything);

  const land = startAreas(map);
  if (!data.schematic) {
    L.control.scale().addTo(map);
    if (data.tiles) startTiles(map, land);
  }
  startPointing(map, nameOf, pick);
  new ResizeObserver(() => map.invalidateSize({ animate: false })).observe(map.getContainer());
  watch(["asset"], () => {
    if (chosen.asset === null || !isPlaced(chosen.asset) || pickedOnMap === chosen.asset) return;
    map.panInside(placeOf(chosen.asset), { padding: [30, 30] });
  });
  byId("fit-all").onclick = () => fit(map, everything);
  keepViewOnPaper(map);
  return { map, land, everything };
}

/** A browser lays the page out for paper only after `beforeprint`, so the map takes its paper size here. */
function keepViewOnPaper(map) {
  const retina = L.Browser.retina;
  let onScreen;
  function resize(forPaper) {
    L.Browser.retina = retina || forPaper; // twice the pixels
    map.getContainer().classList.toggle("on-paper", forPaper);
    map.invalidateSize({ animate: false });
  }
  addEventListener("beforeprint", () => {
    onScreen = { centre: map.getCenter(), zoom: map.getZoom(), bounds: map.getBounds() };
    resize(true);
    map.fitBounds(onScreen.bounds, { animate: false });
  });
  addEventListener("afterprint", () => {
    resize(false);
    map.setView(onScreen.centre, onScreen.zoom, { animate: false });
  });
}
