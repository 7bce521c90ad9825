MATCH (asset:Asset:Resilience)
RETURN asset.class AS class, count(*) AS assets, sum(asset.weight) AS weight
ORDER BY class
