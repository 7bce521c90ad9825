startCharts();
startSorting();
if (assets) {
  startExplorer();
  startDetails();
  startAssetRanking();
  if (data.groups) startGroupRanking(data.groups);
  choose({ scenario: data.scenarios[data.headline] ?? null, stage: data.stages });
  startMap(); // last, when the controls have settled how much room it has
}
