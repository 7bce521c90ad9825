// What a card says. Of an asset: why it loses service, its facts, what depends on it, and its suppliers. Of a group or a
// strike: its radius, its own loss and its members.

const ROWS_AT_FIRST = 6;

function dependenciesOf(asset) {
  if (!data.dependencies) return [];
  const [first, end] = data.dependencies.first.slice(asset, asset + 2);
  return Array.from({ length: end - first }, (_, offset) => first + offset);
}

/** [dependant, dependency] for each that it supplies. */
function dependantsOf(asset) {
  const { first, supplier = [] } = data.dependencies ?? {};
  const found = [];
  for (let edge = 0, dependant = 0; edge < supplier.length; edge++) {
    while (first[dependant + 1] <= edge) dependant++;
    if (supplier[edge] === asset) found.push([dependant, edge]);
  }
  return found;
}

const serviceOf = (edge) => data.services[data.dependencies.service[edge]];

function assetRow(asset, notes, figure) {
  const small = element(
    "small",
    {},
    ...notes
      .filter(Boolean)
      .flatMap((note) => [" · ", note])
      .slice(1),
  );
  const number = element("span", { className: "number" }, figure);
  return element("li", {}, classIcon(assets.class[asset]), element("span", {}, assetButton(asset), small), number);
}

/** A heading, with what the figures on the right are, over the first few rows and a button for the rest. */
function listOf(id, heading, figures, items, rowOf, atFirst = ROWS_AT_FIRST) {
  if (!items.length) return [];
  const shown = items.length > atFirst + 1 ? atFirst : items.length;
  const list = element("ul", { className: `assets ${id}` }, ...items.slice(0, shown).map(rowOf));
  const onclick = () => {
    for (const item of items.slice(shown)) list.append(rowOf(item));
    list.children[shown].querySelector(".link").focus();
    more.remove();
  };
  const words = shown ? `Show all ${whole(items.length)}` : "Show them";
  const printed = element(
    "span",
    { className: "on-paper-only" },
    `${shown ? "And " : ""}${whole(items.length - shown)} not listed here.`,
  );
  const more = element(
    "p",
    { className: "quiet" },
    element("button", { className: "link on-screen", onclick }, words),
    printed,
  );
  return [element("h4", {}, heading, element("small", {}, figures)), list, shown < items.length && more];
}

/** Its level at the last stage, where that is known and is not full. */
function endState(asset) {
  const lost = isFollowed(asset, data.stages) && lostBy(asset, data.stages);
  return lost > 0 && element("strong", { className: "hurt" }, `ends at ${percent(1 - lost)}`);
}

const weightOf = (asset) =>
  withUnit((data.weightUnit === "people" ? whole : brief)(assets.weight[asset]), data.weightUnit);

function lossFacts(ranking, row) {
  const figure = lossText(ranking.loss[row]);
  const inAll = ranking.loss[row] !== null && [
    `${singleLoss(ranking, row)} of ${data.allService}`,
    element(
      "small",
      {},
      `${data.lossUnit ? `${figure} ${data.lossUnit}` : `a weighted loss of ${figure}`} ${data.counted}`,
    ),
  ];
  return [
    ["Rank", whole(ranking.rank[row])],
    ["Loss if it alone fails", inAll ? element("span", {}, ...inAll) : ""],
    ["In the worst set of", (ranking.worstSets[row] ?? []).join(", ")],
  ];
}

const factList = (facts) => element("dl", {}, ...definitions(facts.filter(([, value]) => value !== "")));

function levelFact(asset) {
  const lost = lostBy(asset);
  const hasLevel = lost !== null && (isSite(asset) || dependenciesOf(asset).length > 0);
  const level = isFollowed(asset, chosen.stage) ? percent(1 - lost) : "not known";
  return [hasSettled() ? "Service once settled" : `Service at stage ${chosen.stage}`, hasLevel ? level : ""];
}

function factsOf(asset) {
  const { kind, capacityUnit, demandUnit } = classOf(asset);
  const group = (chosen.scenario?.failures ?? []).find(({ group }) => membersOf(group).includes(asset))?.group;
  return factList([
    ...(linkAt.has(asset) ? linkFacts(linkAt.get(asset)) : []),
    levelFact(asset),
    ["Fails with", group === undefined ? "" : groupButton(group)],
    ...lossFacts(assets, asset),
    ["Weight", kind === "site" || assets.weight[asset] ? weightOf(asset) : ""],
    ["Demand", withUnit(brief(assets.demand?.[asset] ?? null), demandUnit)],
    ["Capacity", linkAt.has(asset) ? "" : withUnit(brief(assets.capacity[asset]), capacityUnit)],
    ["Key", assets.key[asset]],
  ]);
}

function dependencyRow([other, edge], asset, state) {
  const apart = !data.schematic && isPlaced(asset) && isPlaced(other);
  const km = apart && `${(L.latLng(placeOf(asset)).distanceTo(placeOf(other)) / 1000).toFixed(1)} km`;
  const notes = [serviceOf(edge), km, data.dependencies.inferred[edge] ? "guessed" : "stated", state];
  return assetRow(other, notes, tenths(data.dependencies.share[edge]));
}

const byShare = ([, a], [, b]) => data.dependencies.share[b] - data.dependencies.share[a];

function dependantListOf(asset) {
  if (!data.dependencies) return [];
  const [dependants, short] = [dependantsOf(asset).sort(byShare), leftShortBy(asset)];
  const heading = `What depends on it (${whole(dependants.length)})`;
  const row = (pair) => dependencyRow(pair, asset, endState(pair[0]));
  const overNetwork = !isSite(asset) || classOf(asset).capacityUnit || linksAround(asset).length > 0;
  const notes = [
    !dependants.length && !overNetwork && "No other asset depends on it.",
    !dependants.length && overNetwork && "Others depend on it only through its network.",
    dependants.length > 0 && linksAround(asset).length > 0 && "More may depend on it through its links.",
    data.regional && "This report holds only the region's assets and their suppliers.",
  ].filter(Boolean);
  return [
    ...listOf("left-short", `Left short by its loss (${whole(short.length)})`, "", short, (each) =>
      assetRow(each, [endState(each)], ""),
    ),
    ...listOf("dependants", heading, "of all that each needs", dependants, row),
    !dependants.length && element("h4", {}, "What depends on it"),
    notes.length > 0 && element("p", { className: "quiet" }, notes.join(" ")),
  ];
}

function supplierListOf(asset) {
  if (!data.dependencies) return [];
  const suppliers = dependenciesOf(asset).map((edge) => [data.dependencies.supplier[edge], edge]);
  if (!suppliers.length) {
    if (!isSite(asset) || classOf(asset).demandUnit || linksAround(asset).length) return [];
    const none = assets.inside[asset] ? "It has no suppliers." : "It has no suppliers that bear on this region.";
    return [element("h4", {}, "Its suppliers"), element("p", { className: "quiet" }, none)];
  }
  const heading = `Its suppliers (${whole(suppliers.length)})`;
  return listOf("suppliers", heading, "of all that it needs", suppliers.sort(byShare), (pair) =>
    dependencyRow(pair, asset),
  );
}

/** Where the survey of guesses has found that its standing rests on some. */
function toCheckOf(asset) {
  const ranks = data.toCheck?.[asset];
  if (!ranks) return false;
  const link = element("a", { href: "#survey" }, "What to go and check");
  return element(
    "p",
    { className: "to-check" },
    `Its standing rests on a guess: see no. ${ranks.join(", ")} under `,
    link,
    ".",
  );
}

function assetCard(asset) {
  const remarks = [!assets.inside[asset] && "Outside the region.", !isPlaced(asset) && "It has no position."];
  const facts = element("div", {}, factsOf(asset));
  const ownLinks = element("div", {}, ...linkListOf(asset));
  return {
    parts: [
      element("h3", {}, classIcon(assets.class[asset]), element("span", {}, ...labelParts(asset))),
      remarks.some(Boolean) && element("p", { className: "quiet" }, remarks.filter(Boolean).join(" ")),
      toCheckOf(asset),
      ...whyOf(asset),
      facts,
      ...guessesOf(asset),
      ...dependantListOf(asset),
      ...supplierListOf(asset),
      ownLinks,
    ],
    showStage() {
      facts.replaceChildren(factsOf(asset));
      ownLinks.replaceChildren(...linkListOf(asset));
    },
  };
}

function groupCard(group) {
  const { name, km, size, centre } = data.groups;
  const loss = (asset) => assets.loss[asset] ?? -1;
  const members = [...membersOf(group)].sort((a, b) => loss(b) - loss(a));
  const row = (asset) => assetRow(asset, [], singleLoss(assets, asset));
  const what = data.areStrikes
    ? "A strike: all that may fail within its radius"
    : "A group of assets that fail together";
  const facts = [
    ["Radius", withUnit(threeDigits(km[group]), "km")],
    ["Centre", centre[group] < 0 ? "" : assetButton(centre[group])],
    ["Assets", whole(size[group])],
  ];
  return {
    parts: [
      element("h3", {}, name[group]),
      element("p", { className: "quiet" }, `${what}.`),
      factList([...facts, ...lossFacts(data.groups, group)]),
      ...listOf("members", "Its members", "loss if alone", members, row, members.length),
    ],
  };
}
