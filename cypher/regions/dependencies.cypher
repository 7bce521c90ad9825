// One hop upstream: our dependencies, and the relationships that someone may have meant as such.
// A list for each column crosses the wire several times faster than rows do.
UNWIND $rows AS key
MATCH (asset:Resilience {key: key})
USING INDEX SEEK asset:Resilience(key)
MATCH (asset)-[need]->(supplier)
WHERE type(need) STARTS WITH 'NEEDS_' OR (NOT type(need) IN ['IN_AREA', 'IN_GROUP', 'JOINS']
  AND (need.share IS NOT NULL OR type(need) =~ '(?i).*(need|depend|suppl|feed|fed_).*'))
// Tested in the MATCH, or in a bare WITH, the far end's labels would let the planner start there, with a scan.
WITH *, supplier:Asset:Resilience AND coalesce(supplier.key CONTAINS ':', false) AS ours
WHERE ours OR type(need) STARTS WITH 'NEEDS_'
RETURN type(need) AS type, need.origin AS origin, ours, collect(key) AS asset,
  collect(coalesce(supplier.key, supplier.name, 'a node with no key')) AS supplier,
  collect(coalesce(need.share, NaN)) AS share, collect(coalesce(need.distance_km, NaN)) AS distance_km
