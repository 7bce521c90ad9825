MATCH (asset:Asset:Resilience)
WHERE asset.source IN $sources
WITH asset, [name IN keys(asset) WHERE name STARTS WITH 'data_' | [name, asset[name]]] AS data
WHERE size(data) > 0
RETURN asset.key AS key, data
