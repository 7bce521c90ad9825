CALL () {
  MATCH (record:Analysis:Resilience) RETURN record
  UNION ALL
  MATCH (record:Study:Resilience) RETURN record
}
RETURN record.id AS id, record.kind AS kind, record.created AS created, record.region AS region, record.stale AS stale
ORDER BY created, id
