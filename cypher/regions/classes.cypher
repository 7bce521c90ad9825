UNWIND $rows AS key
MATCH (asset:Asset:Resilience {key: key})
USING INDEX SEEK asset:Resilience(key)
RETURN collect(DISTINCT toStringOrNull(asset.class)) AS classes
