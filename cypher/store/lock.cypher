// Setting a property takes the node's lock, and holds it until the transaction ends.
// While there is no such node, the constraint on key makes a second MERGE wait for the first.
MERGE (meta:Meta:Resilience {key: 'meta'})
  ON CREATE SET meta.format = $format, meta.revision = 0
SET meta.locked = true
REMOVE meta.locked
RETURN properties(meta) AS meta
