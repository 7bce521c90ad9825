startCharts();
startSorting();
if (assets) {
  startMap();
  startExplorer();
  startDetails();
  startAssetRanking();
  if (data.groups) startGroupRanking(data.groups);
  choose({ scenario: data.scenarios[data.headline] ?? null, stage: data.stages });
}
