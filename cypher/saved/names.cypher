// What a user may call each asset.
MATCH (asset:Resilience:Asset)
RETURN asset.key AS key, asset.id AS id, asset.name AS name
ORDER BY key
