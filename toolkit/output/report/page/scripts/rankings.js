// The rankings of assets and of groups.

function lossColumns(ranking, rows) {
  const most = ranking.loss[rows[0]] || 1;
  const value = (row) => ranking.loss[row];
  const sizes = (row) => (ranking.worstSets[row] ?? []).join(", ");
  const showLoss = (row) =>
    element("span", { className: "with-bar" }, bar(ranking.loss[row] / most, "loss"), singleLoss(ranking, row));
  const inUnits = (row) => lossText(ranking.loss[row]);
  return [
    { heading: "Loss if it alone fails", className: "number", value, show: showLoss },
    ...(data.lossUnit ? [{ heading: `In ${data.lossUnit}`, className: "number optional", value, show: inUnits }] : []),
    { heading: "In the worst set of", className: "number optional", value: sizes },
  ];
}

function rankColumn(ranking) {
  const value = (row) => ranking.rank[row];
  return { heading: "Rank", className: "number narrow", value, show: (row) => whole(value(row)) };
}

function inRankOrder(ranking) {
  const rows = [...ranking.rank.keys()].filter((row) => ranking.rank[row] !== null);
  return rows.sort((a, b) => ranking.rank[a] - ranking.rank[b]);
}

function startAssetRanking() {
  const rows = inRankOrder(assets);
  const mark = () => element("a", { href: "#survey", className: "guessed" }, "rests on a guess");
  const show = (asset) => {
    const label = element("span", {}, assetButton(asset), ...(data.toCheck?.[asset] ? [" ", mark()] : []));
    return element("span", { className: "with-icon" }, classIcon(assets.class[asset]), label);
  };
  const columns = [rankColumn(assets), { heading: "Asset", value: labelOf, show }, ...lossColumns(assets, rows)];
  const wordsOf = (asset) => [labelOf(asset), assets.key[asset], classOf(asset).label].join(" ");
  startRanking(byId("asset-ranking"), rows, columns, wordsOf);
}

function startGroupRanking(groups) {
  const rows = inRankOrder(groups);
  const columns = [
    rankColumn(groups),
    { heading: "Group", value: (row) => groups.name[row], show: groupButton },
    {
      heading: "Assets",
      className: "number",
      value: (row) => groups.size[row],
      show: (row) => whole(groups.size[row]),
    },
    ...lossColumns(groups, rows),
  ];
  startRanking(byId("group-ranking"), rows, columns, (row) => groups.name[row]);
}
