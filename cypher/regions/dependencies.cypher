// One hop upstream: our dependencies, and the relationships that someone may have meant as such.
// A list for each column crosses the wire several times faster than rows do.
UNWIND $rows AS key
MATCH (asset:Resilience {key: key})
USING INDEX SEEK asset:Resilience(key)
MATCH (asset)-[need]->(supplier)
WHERE CASE WHEN type(need) STARTS WITH 'NEEDS_' THEN true WHEN type(need) IN ['IN_AREA', 'IN_GROUP', 'JOINS'] THEN false
  ELSE supplier:Asset:Resilience AND supplier.key CONTAINS ':'
    AND (need.share IS NOT NULL OR type(need) =~ '(?i).*(need|depend|suppl|feed|fed_).*') END
WITH key, need, supplier, supplier.key AS its_key
RETURN type(need) AS type, need.origin AS origin,
  CASE WHEN its_key CONTAINS ':' THEN supplier:Asset:Resilience ELSE false END AS ours, collect(key) AS asset,
  collect(coalesce(its_key, supplier.name, 'a node with no key')) AS supplier,
  collect(coalesce(need.share, NaN)) AS share, collect(coalesce(need.distance_km, NaN)) AS distance_km
