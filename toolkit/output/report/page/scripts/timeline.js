// The controls of a timeline: the time, the service, the areas hit hardest, and the list of critical assets.

const STEP_MS = 450;
const AREAS_LISTED = 7;
const LAST_IN_HOURS = 120;
const oneDecimal = numberFormat({ maximumFractionDigits: 1 });

/** A bar and a figure: people if they are counted, or else a part of all. */
const lossOf = (level, people) => [
  bar(1 - level, "lost"),
  people === null ? percent(1 - level) : whole(people * (1 - level)),
];

function showTime() {
  const { name, date } = data.steps[chosen.stage];
  byId("stage").value = chosen.stage;
  byId("stage").ariaValueText = date ? `${name}, ${date}` : name;
  byId("stage-name").textContent = name;
  byId("date").textContent = date;
}

function showService(service) {
  const others = [...data.classes.keys()].filter((classIndex) => !service.classes.includes(classIndex));
  choose({ service, hiddenClasses: new Set(byId("all").checked ? [] : others) });
  const shapes = [...data.classes.keys()].filter(
    (row) => data.classes[row].kind === "site" && !chosen.hiddenClasses.has(row),
  );
  byId("shapes").replaceChildren("Shapes:", ...shapes.map(classLabel));
}

function startServices() {
  data.services.forEach((service, position) => {
    const onchange = () => showService(service);
    const button = element("input", {
      type: "radio",
      name: "service",
      autocomplete: "off",
      checked: position === data.firstService,
      onchange,
    });
    const loss = element("span", { className: "with-bar" });
    byId("services").append(element("div", {}, element("label", {}, button, service.label), loss));
    watch(["stage"], () => loss.replaceChildren(...lossOf(service.levels[chosen.stage], service.people)));
  });
  byId("all").onchange = () => showService(chosen.service);
}

function showWorstAreas() {
  const { placeLevels, placePeople, name } = chosen.service;
  const level = (place) => placeLevels[place]?.[chosen.stage] ?? 1;
  const lost = (place) => (1 - level(place)) * (placePeople[place] ?? 1);
  const worst = [...data.places.keys()].filter((place) => lost(place) >= (placePeople[place] === null ? 0.0005 : 0.5));
  worst.sort((a, b) => lost(b) - lost(a));
  const row = (place) => {
    const loss = element("span", { className: "with-bar" }, ...lossOf(level(place), placePeople[place]));
    return element("li", {}, element("span", {}, data.places[place].name), loss);
  };
  byId("worst").hidden = !worst.length;
  byId("worst").firstElementChild.textContent = `Where most go without ${name}`;
  byId("worst").lastElementChild.replaceChildren(...worst.slice(0, AREAS_LISTED).map(row));
}

// The times of one column all take the unit that suits its latest.
const timeOf = (hour, latest = hour) =>
  latest <= LAST_IN_HOURS ? `hour ${oneDecimal(hour)}` : `day ${oneDecimal(hour / 24)}`;

function darkSpan({ darkAt, backAt }) {
  if (darkAt === null) return "";
  const span = bar(((backAt ?? data.until) - darkAt) / data.until, "dark");
  span.firstElementChild.style.marginLeft = `${(100 * darkAt) / data.until}%`;
  return span;
}

function nameButton({ asset, name }) {
  if (asset === null) return name;
  if (!isPlaced(asset)) return labelOf(asset);
  const onclick = () => {
    choose({ asset });
    byId("explorer").scrollIntoView({ block: "nearest" });
  };
  return element("button", { className: "link", onclick }, ...labelParts(asset));
}

function startCritical() {
  const label = (row) => (row.asset === null ? row.name : labelOf(row.asset));
  const back = (row) => (row.darkAt === null ? null : (row.backAt ?? data.until + 1));
  const latest = (hourOf) => data.critical.reduce((most, row) => Math.max(most, hourOf(row) ?? 0), 0);
  const lastDark = latest((row) => row.darkAt);
  const lastBack = Math.min(latest(back), data.until);
  const showDark = (row) => (row.darkAt !== null ? timeOf(row.darkAt, lastDark) : row.chance ? "seldom" : "never");
  const showBack = (row) =>
    row.backAt !== null ? timeOf(row.backAt, lastBack) : back(row) ? `not by ${timeOf(data.until)}` : "";
  const columns = [
    { heading: "Asset", value: label, show: nameButton },
    data.sampled && {
      heading: "Goes dark",
      className: "number",
      value: (row) => row.chance,
      show: (row) => percent(row.chance),
    },
    { heading: "Dark at", className: "number", value: (row) => row.darkAt, show: showDark },
    { heading: "Back at", className: "number", value: back, show: showBack },
    {
      heading: `Time dark, up to ${timeOf(data.until)}`,
      className: "optional",
      value: (row) => back(row) && back(row) - row.darkAt,
      show: darkSpan,
    },
  ];
  startRanking(byId("critical"), data.critical, columns.filter(Boolean), label);
  byId("critical").querySelector("th").ariaSort = null; // the rows come likeliest and earliest first
}

chosen.stage = data.firstStep;
startCurves();
if (data.critical.length) startCritical();
if (assets) {
  startServices();
  startPlaying(data.steps.length - 1, STEP_MS);
  watch(["stage"], showTime);
  watch(["stage", "service"], showWorstAreas);
  watch(["stage", "asset"], () => (byId("chosen").textContent = chosen.asset === null ? "" : withLevel(chosen.asset)));
  showService(data.services[data.firstService]);
  choose({ stage: data.firstStep });
  startTimelineMap(); // when the controls have settled how much room it has
  choose({ stage: data.firstStep });
}
