startCharts();
startSorting();
if (assets) {
  startExplorer();
  startCard();
  startAssetRanking();
  if (data.groups && !data.areStrikes) startGroupRanking(data.groups);
  choose({ scenario: firstScenario(), stage: data.stages });
  startMap(); // last, when the controls have settled how much room it has
}
