MATCH (asset:Asset:Resilience)
RETURN collect(asset.key) AS key, collect(asset.id) AS id, collect(coalesce(asset.name, '')) AS name
