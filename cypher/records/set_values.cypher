UNWIND $rows AS row
MATCH (asset:Asset:Resilience {key: row.key})
USING INDEX asset:Resilience(key)
SET asset += row
