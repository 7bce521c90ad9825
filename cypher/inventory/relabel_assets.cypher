UNWIND $rows AS key
MATCH (asset:Resilience {key: key})
USING INDEX asset:Resilience(key)
REMOVE asset:$($old)
SET asset:$($new)
