// Links and the supply over them, in words for the card.

const STATES = { "-": "working", x: "failed", o: "dead", "=": "full" };
const STATE_WORDS = { working: "working", failed: "failed", dead: "cut off", full: "full" };
const GUESSES = {
  capacity: "Its capacity is a guess.",
  join: "What it joins is a guess, from what lies near its drawn line.",
  connection: "The whole link is a guess: the data has no line here.",
};

/** The flows and states of the chosen set, or null at a stage before they hold. */
function supplyNow() {
  if (!chosen.scenario) return data.normal;
  const supply = chosen.scenario.supply;
  return supply && chosen.stage >= supply.since ? supply : null;
}

/** Null where it is not known yet. */
function stateOf(link) {
  const supply = supplyNow();
  if (supply) return STATES[supply.states[link]];
  return lostBy(links.asset[link], 0) === 1 ? "failed" : null;
}

const withItsEnds = (asset) => [asset, ...(linkAt.has(asset) ? endsOf(linkAt.get(asset)) : [])];
const linksAround = (asset) => (links ? [...links.asset.keys()].filter((link) => endsOf(link).includes(asset)) : []);
const unitOf = (link) => data.units[classOf(links.asset[link]).carries];
const threeDigits = numberFormat({ maximumSignificantDigits: 3 });
const amount = (value, unit) => `${value >= 100 ? whole(value) : threeDigits(value)} ${unit}`;

/** Empty if only connection matters in its network. */
function flowOf(link, supply) {
  const flow = supply?.flow[link] ?? null;
  return flow === null || !unitOf(link) ? "" : amount(Math.abs(flow), unitOf(link));
}

function capacityOf(link) {
  const { capacityUnit } = classOf(links.asset[link]);
  const stated = assets.capacity[links.asset[link]];
  const used = data.normal?.capacity[link] ?? stated;
  if (stated === null) return "unlimited";
  return amount(used, capacityUnit) + (used > stated ? `, raised from ${amount(stated, capacityUnit)}` : "");
}

function linkFacts(link) {
  const end = (asset) => (asset < 0 ? "missing" : assetButton(asset));
  const flow = supplyNow()?.flow[link];
  const towards = flow && unitOf(link) ? ` to ${labelOf(flow > 0 ? links.to[link] : links.from[link])}` : "";
  return [
    ["From", end(links.from[link])],
    [links.oneWay[link] ? "One way, to" : "To", end(links.to[link])],
    ["Length", withUnit(brief(links.km[link]), "km")],
    ["State", STATE_WORDS[stateOf(link)] ?? ""],
    ["Flow", flowOf(link, supplyNow()) + towards],
    ["Flow with nothing failed", chosen.scenario ? flowOf(link, data.normal) : ""],
    ["Capacity", capacityOf(link)],
  ];
}

function guessesOf(asset) {
  const words = linkAt.has(asset) ? links.guessed[linkAt.get(asset)].split(" ") : [];
  const sentences = words.filter((word) => Object.hasOwn(GUESSES, word)).map((word) => GUESSES[word]);
  return sentences.length ? [element("h4", {}, "What is a guess"), element("p", {}, sentences.join(" "))] : [];
}

function linkRow(asset, link) {
  const other = endsOf(link).find((end) => end !== asset);
  const state = stateOf(link);
  const trouble = state && state !== "working" && element("strong", { className: "hurt" }, STATE_WORDS[state]);
  const isNamed = (end) => assets.name[links.asset[link]].toLowerCase().includes(assets.name[end].toLowerCase());
  const where = other === undefined ? "no other end" : !isNamed(other) && `to ${labelOf(other)}`;
  return assetRow(links.asset[link], [where, trouble], flowOf(link, supplyNow()));
}

function linkListOf(asset) {
  const rows = linksAround(asset).map((link) => linkRow(asset, link));
  return rows.length ? [element("h4", {}, "Its links"), element("ul", { className: "assets" }, ...rows)] : [];
}
