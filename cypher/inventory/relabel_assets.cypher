UNWIND $rows AS key
MATCH (asset:Resilience {key: key})
REMOVE asset:$($old)
SET asset:$($new)
