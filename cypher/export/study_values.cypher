MATCH (asset:Asset:Resilience)
WHERE any(name IN $names WHERE asset[name] IS NOT NULL)
RETURN collect(asset.key) AS keys, collect([name IN $names | asset[name]]) AS values
