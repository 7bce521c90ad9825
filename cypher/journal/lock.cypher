// The constraint on key locks a key for as long as the transaction lasts, though no node keeps it.
MERGE (lock:Resilience {key: $key})
DELETE lock
