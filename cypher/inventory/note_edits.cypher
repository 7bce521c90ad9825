UNWIND $ids AS id
UNWIND ['analysis/' + id, 'study/' + id] AS key
MATCH (record:Resilience {key: key})
USING INDEX SEEK record:Resilience(key)
SET record += $properties
