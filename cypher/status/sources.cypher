CALL () {
  MATCH (asset:Asset:Resilience)
  RETURN asset.source AS source, count(*) AS assets, count(asset.location) AS located, 0 AS dependencies, 0 AS areas
  UNION ALL
  MATCH (part:StatedDependencies:Resilience)
  RETURN part.source AS source, 0 AS assets, 0 AS located, part.count AS dependencies, 0 AS areas
  UNION ALL
  MATCH (area:Area:Resilience)
  RETURN area.source AS source, 0 AS assets, 0 AS located, 0 AS dependencies, 1 AS areas
}
RETURN source, sum(assets) AS assets, sum(located) AS located, sum(dependencies) AS dependencies, sum(areas) AS areas
ORDER BY source
