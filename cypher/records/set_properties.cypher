UNWIND $rows AS row
MATCH (analysis:Analysis:Resilience {key: row.key})
USING INDEX SEEK analysis:Resilience(key)
SET analysis += row
