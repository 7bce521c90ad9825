// One hop upstream. A list for each column crosses the wire several times faster than a row for each dependency.
UNWIND $rows AS key
MATCH (asset:Resilience {key: key})
USING INDEX asset:Resilience(key)
MATCH (asset)-[need]->(supplier:Asset:Resilience)
WHERE type(need) IN $types AND need.origin IN ['inferred', 'stated'] AND need.share IS NOT NULL
RETURN collect(key) AS asset, collect(supplier.key) AS supplier, collect(type(need)) AS service,
  collect(need.share) AS share, collect(coalesce(need.distance_km, NaN)) AS distance_km, collect(need.origin) AS origin
