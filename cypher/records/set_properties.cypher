UNWIND $rows AS row
MATCH (analysis:Analysis:Resilience {key: row.key})
USING INDEX SEEK analysis:Resilience(key)
SET analysis += row
FOREACH (contingency IN [(analysis)-[:FOUND]->(found) WHERE found.analysis_id = analysis.id | found] |
  SET contingency.place = analysis.place) // for its caption
