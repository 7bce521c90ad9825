// The report's data, and helpers for all scripts. They are joined into modules, in the order given in page.py.
// An asset is its position in the columns of `data.assets`. Users' text only ever enters the page as text nodes.

const byId = (id) => document.getElementById(PREFIX + id);
const data = JSON.parse(byId("data").textContent);
const assets = data.assets;

const INK = "#16222e";
const MUTED = "#566573";
const RULE = "#dfe3e6";
const LOSS = "#c8401e";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null && child !== false));
  return made;
}

const definitions = (pairs) => pairs.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);

function numberFormat(options) {
  const format = new Intl.NumberFormat("en", options);
  return (value) => (value === null ? "" : format.format(value));
}

const whole = numberFormat({ maximumFractionDigits: 0 });
const decimal = numberFormat({ minimumFractionDigits: 2, maximumFractionDigits: 2 });
const brief = numberFormat({ maximumFractionDigits: 2 });
const tenths = numberFormat({ style: "percent", minimumFractionDigits: 1, maximumFractionDigits: 1 });

const plural = (count, one, many) => `${whole(count)} ${count === 1 ? one : many}`;

/** Never rounds some to none, or most to all. */
function percent(level) {
  if (level === null) return "";
  if (level > 1e-9 && level < 0.00095) return "under 0.1%";
  return level > 0.99905 && level < 1 ? "over 99.9%" : tenths(level);
}

function bar(fraction, className = "") {
  const filled = element("span");
  filled.style.width = `${100 * fraction}%`;
  return element("span", { className: `bar ${className}` }, filled);
}

/** What the reader has chosen. `choose` changes it, and tells whoever watches the parts that changed. */
const chosen = { scenario: null, stage: 0, asset: null, group: null, hiddenClasses: new Set() };
const watchers = [];

function watch(parts, react) {
  watchers.push({ parts, react });
}

function choose(changes) {
  Object.assign(chosen, changes);
  for (const { parts, react } of watchers) {
    if (parts.some((part) => part in changes)) react();
  }
}

/** The share of its service that an asset has lost in the chosen cascade, or null if no cascade is shown. */
function lostBy(asset, stage = chosen.stage) {
  const cascade = chosen.scenario?.cascade;
  if (!cascade) return null;
  cascade.positionOf ??= new Map(cascade.assets.map((hit, position) => [hit, position]));
  return cascade.lost[stage][cascade.positionOf.get(asset)] ?? 0;
}

/** Whether that figure is the true one. Outside the region it may be only the least that is lost. */
const isFollowed = (asset, stage) => !assets.followedTo || stage <= assets.followedTo[asset] || lostBy(asset, 0) === 1;

const links = data.links; // a link is its position in their columns
const linkAt = new Map(links?.asset.map((asset, link) => [asset, link]));
const endsOf = (link) => [links.from[link], links.to[link]].filter((end) => end >= 0);

const isPlaced = (asset) => assets.latitude[asset] !== null;
const placeOf = (asset) => [assets.latitude[asset], assets.longitude[asset]];
const classOf = (asset) => data.classes[assets.class[asset]];
const isSite = (asset) => classOf(asset).kind === "site"; // neither a link nor a junction
const withUnit = (text, unit) => (text && unit ? `${text} ${unit}` : text);
const lossText = (loss) => (data.weightUnit === "people" ? whole(loss) : decimal(loss));
const estimated = new Set(data.estimated);
const twoDigits = numberFormat({ style: "percent", maximumSignificantDigits: 2 });

/** The loss that a row of a ranking causes alone, as a part of all service. Among thousands, each has a small one. */
function singleLoss(ranking, row) {
  if (ranking.loss[row] === null) return "";
  const part = ranking.loss[row] / data.fullService;
  const isEstimate = estimated.has(ranking.key[row]) && !(ranking === data.groups && data.areStrikes);
  return (isEstimate ? "at most " : "") + (part > 0 && part < 0.001 ? twoDigits(part) : percent(part));
}

const aboutOf = (asset) => assets.abouts[assets.about[asset]];
/** The page's one label for an asset: its name, and then its class and place. */
const labelOf = (asset) => assets.name[asset] + (aboutOf(asset) && ` (${aboutOf(asset)})`);
const labelParts = (asset) => [
  assets.name[asset],
  ...(aboutOf(asset) ? [" ", element("span", { className: "about" }, `(${aboutOf(asset)})`)] : []),
];
