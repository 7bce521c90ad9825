MATCH (asset:Asset:Resilience)
WITH asset, asset.key CONTAINS ':' AS has_key WHERE has_key
RETURN toStringOrNull(asset.class) AS class, count(*) AS assets,
  sum(CASE WHEN asset.weight IS :: INTEGER | FLOAT THEN asset.weight END) AS weight
ORDER BY class
