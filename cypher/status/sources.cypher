CALL () {
  MATCH (asset:Asset:Resilience)
  WITH asset, asset.key CONTAINS ':' AS has_key WHERE has_key
  RETURN split(asset.key, ':')[0] AS source, count(*) AS assets, count(asset.location) AS located, 0 AS dependencies,
    0 AS areas
  UNION ALL
  MATCH (part:StatedDependencies:Resilience)
  RETURN part.source AS source, 0 AS assets, 0 AS located, part.count AS dependencies, 0 AS areas
  UNION ALL
  MATCH (area:Area:Resilience)
  RETURN area.source AS source, 0 AS assets, 0 AS located, 0 AS dependencies, 1 AS areas
}
RETURN source, sum(assets) AS assets, sum(located) AS located, sum(dependencies) AS dependencies, sum(areas) AS areas
ORDER BY source
