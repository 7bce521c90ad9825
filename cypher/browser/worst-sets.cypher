// Which sets of failures would hurt most?
CALL () { // the latest analysis whose results stand on the assets
  MATCH (ranked:Resilience:Asset)
  WITH DISTINCT ranked.analysis_id AS id
  MATCH (analysis:Resilience:Analysis {id: id})
  RETURN analysis ORDER BY analysis.created DESC LIMIT 1
}
MATCH (analysis)-[:FOUND]->(worst:Resilience:Contingency {rank: 1})
MATCH link = (worst)-[:FAILS]->(asset:Resilience:Asset)
WITH analysis, worst, link, asset ORDER BY asset.key
RETURN worst.k AS k, worst.loss AS loss, worst.status AS status,
  collect(asset.key) AS keys, collect(coalesce(asset.name, '')) AS names,
  analysis.id AS analysis_id, coalesce(analysis.stale, false) AS stale, collect(link) AS picture
ORDER BY k
