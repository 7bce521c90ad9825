MATCH (asset:Asset:Resilience)
WITH asset, asset.key CONTAINS ':' AS has_key WHERE has_key
RETURN collect(asset.key) AS key, collect(coalesce(toStringOrNull(asset.id), '')) AS id,
  collect(coalesce(toStringOrNull(asset.name), '')) AS name
