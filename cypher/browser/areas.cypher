// What are the totals by area, and how does each fare?
OPTIONAL CALL () { // the latest analysis whose results stand on the assets
  MATCH (ranked:Resilience:Asset)
  WITH DISTINCT ranked.analysis_id AS id
  MATCH (analysis:Resilience:Analysis {id: id})
  RETURN analysis ORDER BY analysis.created DESC LIMIT 1
}
MATCH (area:Resilience:Area)
OPTIONAL MATCH (area)<-[:IN_AREA]-(asset:Resilience:Asset)
WITH analysis, area, asset, CASE WHEN asset.analysis_id = analysis.id THEN asset END AS analysed
WITH analysis, area, count(asset) AS assets, toFloat(sum(asset.weight)) AS weight,
  count(CASE WHEN analysed:Critical THEN 1 END) AS critical, count(CASE WHEN analysed:Degraded THEN 1 END) AS degraded,
  sum(analysed.weight * analysed.service_level) AS served, sum(analysed.weight) AS demanded
RETURN area.key AS key, area.name AS name, assets, weight, critical, degraded,
  CASE WHEN demanded > 0 THEN served / demanded END AS service_level,
  analysis.id AS analysis_id, coalesce(analysis.stale, false) AS stale
ORDER BY service_level, weight DESC, key
