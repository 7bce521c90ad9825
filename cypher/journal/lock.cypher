// The constraint on key locks a key for as long as the transaction lasts, though no node keeps it.
MERGE (lock:Resilience {key: $key})
DELETE lock
WITH count(*) AS locked // so that :Meta is read afterwards
// A seek would lock the key of :Meta, and so wait for ever for a first change that has just made that node.
OPTIONAL MATCH (meta:Meta:Resilience)
USING SCAN meta:Meta
RETURN meta {.format, .unfinished, .unfinished_by} AS meta
