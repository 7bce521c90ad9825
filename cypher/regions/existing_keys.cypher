MATCH (asset:Asset:Resilience)
USING INDEX asset:Resilience(key)
WHERE asset.key IN $keys
RETURN collect(asset.key) AS keys
