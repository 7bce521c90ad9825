// The links whose JOINS are not those of their two ends.
UNWIND $rows AS key
MATCH (link:Resilience {key: key})
USING INDEX SEEK link:Resilience(key)
WITH link, [(link)-[joins]->(asset) WHERE type(joins) = 'JOINS' |
  [coalesce(toStringOrNull(joins.end), ''), coalesce(toStringOrNull(asset.key), 'a node with no key')]] AS joins
WHERE NOT coalesce(size(joins) = 2 AND ['from', link.from] IN joins AND ['to', link.to] IN joins, false)
RETURN collect([link.key, joins]) AS links
