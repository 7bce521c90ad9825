// The card for one asset: its facts, its service at each stage, and its suppliers.

function linksOf(asset) {
  if (!data.links) return [];
  const [first, end] = data.links.first.slice(asset, asset + 2);
  return Array.from({ length: end - first }, (_, offset) => first + offset);
}

function assetButton(asset, label = assets.name[asset]) {
  const onclick = () => {
    choose({ asset });
    byId("explorer").scrollIntoView({ block: "nearest" });
    byId("details").focus({ preventScroll: true });
  };
  return element("button", { className: "link", onclick }, label);
}

function factsOf(asset) {
  const lost = lostBy(asset);
  const facts = [
    [`Service at stage ${chosen.stage}`, lost === null ? "" : percent(1 - lost)],
    ["Rank", whole(assets.rank[asset])],
    ["Loss if it alone fails", decimal(assets.loss[asset])],
    ["In the worst set of", (assets.worstSets[asset] ?? []).join(", ")],
    ["Assets that it supplies", data.links ? whole(data.links.supplier.filter((each) => each === asset).length) : ""],
    ["Weight", brief(assets.weight[asset])],
    ["Capacity", brief(assets.capacity[asset])],
    ["Key", assets.key[asset]],
  ];
  const known = facts.filter(([, value]) => value !== "");
  return element("dl", {}, ...known.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));
}

function supplierRow(asset, link) {
  const supplier = data.links.supplier[link];
  const lost = lostBy(supplier);
  const apart = !data.schematic && isPlaced(asset) && isPlaced(supplier);
  const km = apart && (L.latLng(placeOf(asset)).distanceTo(placeOf(supplier)) / 1000).toFixed(1);
  const notes = [
    data.services[data.links.service[link]],
    km && `${km} km`,
    data.links.inferred[link] ? "inferred" : "stated",
  ];
  const state = lost > 0 && element("strong", { className: "hurt" }, ` · at ${percent(1 - lost)}`);
  return element(
    "li",
    {},
    classIcon(assets.class[supplier]),
    element("span", {}, assetButton(supplier), element("small", {}, notes.filter(Boolean).join(" · "), state)),
    element("span", { className: "number" }, tenths(data.links.share[link])),
  );
}

function suppliersOf(asset) {
  if (!data.links) return [];
  const links = linksOf(asset).sort((a, b) => data.links.share[b] - data.links.share[a]);
  if (!links.length) {
    const none = assets.inside[asset] ? "It has no suppliers." : "It has no suppliers that bear on this region.";
    return [element("p", { className: "quiet" }, none)];
  }
  return [
    element("h4", {}, "Its suppliers and their shares"),
    element("ul", { className: "suppliers" }, ...links.map((link) => supplierRow(asset, link))),
  ];
}

function showDetails() {
  const asset = chosen.asset;
  byId("details").hidden = asset === null;
  if (asset === null) return;
  const where = [areaOf(asset), !assets.inside[asset] && "outside the region", !isPlaced(asset) && "no position"];
  byId("details-body").replaceChildren(
    element("h3", {}, assets.name[asset]),
    element(
      "p",
      { className: "quiet" },
      classLabel(assets.class[asset]),
      ...where.filter(Boolean).map((text) => ` · ${text}`),
    ),
    factsOf(asset),
    ...suppliersOf(asset),
  );
}

function startDetails() {
  watch(["asset", "scenario", "stage"], showDetails);
  byId("close-details").onclick = () => choose({ asset: null });
  addEventListener("keydown", (event) => event.key === "Escape" && choose({ asset: null }));
}
