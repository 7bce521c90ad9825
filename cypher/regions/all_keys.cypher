MATCH (asset:Asset:Resilience)
RETURN collect(asset.key) AS keys
