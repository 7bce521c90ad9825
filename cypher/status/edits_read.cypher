MATCH (record:Resilience&(Analysis|Study))
WHERE NOT record.stale
RETURN record.id AS id, record.edits AS edits, CASE WHEN $scopes THEN record.scope END AS scope,
  CASE WHEN $scopes THEN record.parameters END AS parameters
