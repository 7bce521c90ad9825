// The assets that have any of these properties.
MATCH (asset:Asset:Resilience)
WHERE any(name IN $names WHERE asset[name] IS NOT NULL)
RETURN collect(asset.key) AS keys
