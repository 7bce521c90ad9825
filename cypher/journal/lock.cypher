// The constraint on key locks a key for as long as the transaction lasts, though no node keeps it.
MERGE (lock:Resilience {key: $key})
DELETE lock
WITH count(*) AS locked // so that :Meta is read afterwards
OPTIONAL MATCH (meta:Resilience {key: 'meta'})
USING INDEX SEEK meta:Resilience(key)
RETURN meta {.format, .unfinished, .unfinished_by} AS meta
