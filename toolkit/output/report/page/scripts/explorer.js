// The controls around the map: which set fails, the stage, and the service left by class and by area.

const STAGE_MS = 900;
const LISTED_WITHOUT_A_SET = 5;

function failureRow(position, label, detail) {
  const badge = element("span", { className: chosen.scenario ? "badge" : "badge open" }, String(position + 1));
  return element("li", {}, badge, element("span", {}, label, element("small", {}, detail)));
}

function showScenario() {
  const scenario = chosen.scenario;
  const rows = scenario
    ? scenario.failures.map(({ asset, group, detail }, position) =>
        failureRow(position, group === null ? assetButton(asset) : groupButton(group), detail),
      )
    : inRankOrder(assets)
        .slice(0, LISTED_WITHOUT_A_SET)
        .map((asset, position) =>
          failureRow(
            position,
            assetButton(asset),
            `Loss if it alone fails: ${singleLoss(assets, asset)} of ${data.allService}`,
          ),
        );
  byId("failures").replaceChildren(...rows);
  byId("outcome").hidden = !scenario?.figures.length;
  byId("outcome").lastElementChild.replaceChildren(...definitions(scenario?.figures ?? []));
  byId("scenario").value = String(data.scenarios.indexOf(scenario));
  byId("explorer").dataset.shows = scenario?.cascade ? "cascade" : scenario ? "set" : "ranking";
  byId("service").hidden = !scenario?.cascade;
  for (const title of document.querySelectorAll(".scenario-title"))
    title.textContent = scenario?.title ?? "Single failures";
}

const hasSettled = () => data.settles && chosen.stage === data.stages;

function showStage() {
  const cascade = chosen.scenario?.cascade;
  if (!cascade) return;
  const name =
    chosen.stage === 0 ? "The first failures" : hasSettled() ? "Settled" : `Stage ${chosen.stage} of ${data.stages}`;
  byId("stage").value = chosen.stage;
  byId("stage").ariaValueText = name;
  byId("stage-name").textContent = name;
  byId("stage-service").textContent = percent(cascade.service[chosen.stage]);
  byId("stage-degraded").textContent = whole(cascade.degraded[chosen.stage]);
}

/** The map's legend, which also hides classes and shows the service that each has left. */
function startClassList() {
  data.classes.forEach((assetClass, classIndex) => {
    if (assetClass.kind === "junction") return;
    const onchange = ({ target }) => {
      chosen.hiddenClasses[target.checked ? "delete" : "add"](classIndex);
      choose({ hiddenClasses: chosen.hiddenClasses });
    };
    const level = element("span", { className: "with-bar" });
    const box = element("input", { type: "checkbox", checked: true, autocomplete: "off", onchange });
    byId("classes").append(element("li", {}, element("label", {}, box, classLabel(classIndex)), level));
    watch(["scenario", "stage"], () => {
      const left = chosen.scenario?.cascade?.byClass[classIndex]?.[chosen.stage] ?? null;
      if (left !== null) level.replaceChildren(bar(left, "left"), percent(left));
      else level.replaceChildren(chosen.scenario?.cascade ? "not counted" : whole(assetClass.count));
    });
  });
}

function levelCell(level) {
  const cell = element("td", { className: "number" }, percent(level));
  cell.style.background = `rgb(238 122 69 / ${0.75 * Math.sqrt(1 - level)})`;
  return cell;
}

function fillLevels(table, rows) {
  const row = ([label, levels]) => element("tr", {}, element("th", { scope: "row" }, label), ...levels.map(levelCell));
  table.tBodies[0].replaceChildren(...rows.map(row));
  table.closest("figure").hidden = !rows.length;
}

function showServiceTables() {
  const cascade = chosen.scenario?.cascade;
  if (!cascade) return;
  const classes = cascade.byClass.flatMap((levels, classIndex) => (levels ? [[classLabel(classIndex), levels]] : []));
  classes.sort((a, b) => a[1].at(-1) - b[1].at(-1));
  fillLevels(byId("by-class"), [...classes, [element("strong", {}, "All assets"), cascade.service]]);
  fillLevels(
    byId("by-area"),
    cascade.byArea.map(({ area, levels }) => [data.areas[area].name, levels]),
  );
}

/** The set that was shown at this place in the browser's history. */
function rememberedScenario(otherwise) {
  const position = history.state?.shown;
  return position === undefined ? otherwise : (data.scenarios[position] ?? null);
}

function firstScenario() {
  const headline = data.scenarios[data.headline] ?? null;
  const cameBack = performance.getEntriesByType("navigation")[0]?.type === "back_forward";
  return cameBack ? rememberedScenario(headline) : headline;
}

/** Back and Forward return to the set that was shown there. */
function startHistory() {
  const remember = () => history.replaceState({ shown: data.scenarios.indexOf(chosen.scenario) }, "");
  watch(["scenario"], remember);
  addEventListener("popstate", () => {
    const scenario = rememberedScenario(chosen.scenario);
    if (scenario === chosen.scenario) remember();
    else choose({ scenario });
  });
}

function startExplorer() {
  const show = (position) => choose({ scenario: data.scenarios[position] ?? null });
  byId("scenario").onchange = ({ target }) => show(Number(target.value));
  for (const link of document.querySelectorAll("[data-scenario]"))
    link.onclick = (event) => {
      event.preventDefault();
      history.pushState(null, "");
      choose({ asset: null, group: null });
      show(Number(link.dataset.scenario));
      byId("explorer").scrollIntoView();
      byId("scenario").focus({ preventScroll: true });
    };
  startHistory();
  watch(["scenario"], showScenario);
  watch(["scenario"], showServiceTables);
  watch(["scenario", "stage"], showStage);
  startPlaying(data.stages, STAGE_MS);
  startClassList();
}
