// The street map. Nothing is fetched until the reader ticks its box.

/** A server may refuse a tile with status 403 and a picture of its refusal, which an <img> takes for a tile. An <object>
 * heeds the status, even of another site, so one asks first. The <img> then has the tile from the cache. */
const HeedfulTiles = L.TileLayer.extend({
  createTile(place, done) {
    const tile = element("img", { alt: "", onload: () => done(null, tile), onerror: (event) => done(event, tile) });
    const probe = element("object", { type: "image/png", data: this.getTileUrl(place), className: "tile-probe" });
    Object.assign(probe, { tabIndex: -1, ariaHidden: true });
    probe.onload = probe.onerror = (event) => {
      probe.remove();
      if (!this._map) return; // the reader has turned the street map off since
      if (event.type === "load") tile.src = probe.data;
      else done(event, tile);
    };
    this._map.getContainer().append(probe);
    return tile;
  },
  // An <img> with no source counts as complete, so Leaflet would not drop the tiles of an earlier zoom that still wait.
  _abortLoading() {
    for (const [key, { el, coords, loaded }] of Object.entries(this._tiles))
      if (!loaded && coords.z !== this._tileZoom && !el.src) this._removeTile(key);
    L.TileLayer.prototype._abortLoading.call(this);
  },
});

function startTiles(map, land) {
  const { address, credit, creditLink } = data.tiles;
  const attribution = (creditLink ? element("a", { href: creditLink }, credit) : element("span", {}, credit)).outerHTML;
  const tiles = new HeedfulTiles(address, { attribution, maxZoom: 19, className: "tiles" });
  let came = 0; // of the tiles last asked for
  const fillLand = (overTiles) => land.setStyle({ fillOpacity: overTiles ? (data.fillOverTiles ?? 0) : 1 });
  tiles.on("loading", () => {
    came = 0;
    byId("tile-trouble").hidden = true;
  });
  tiles.on("tileload", () => came++ === 0 && fillLand(true));
  tiles.on("tileerror", () => (byId("tile-trouble").hidden = false));
  tiles.on("load", () => fillLand(came > 0));
  byId("tiles").onchange = ({ target }) => {
    if (target.checked) return tiles.addTo(map);
    tiles.remove();
    fillLand(false);
    byId("tile-trouble").hidden = true;
  };
}
