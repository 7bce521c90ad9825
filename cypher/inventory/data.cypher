MATCH (asset:Asset:Resilience)
WHERE split(toStringOrNull(asset.key), ':')[0] IN $sources
WITH asset, [name IN keys(asset) WHERE name STARTS WITH 'data_' | [name, asset[name]]] AS data
WHERE size(data) > 0
RETURN asset.key AS key, data
