UNWIND $rows AS row
MERGE (area:Resilience {key: row.key})
SET area:Area, area += row
