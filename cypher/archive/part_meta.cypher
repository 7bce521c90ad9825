MATCH (meta:Meta:Resilience {key: 'meta'})
USING INDEX SEEK meta:Resilience(key)
MATCH (meta)-[link]-(other)
WITH link, other:ResilienceNew AS is_new WHERE NOT is_new
DELETE link
