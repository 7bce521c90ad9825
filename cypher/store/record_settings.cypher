CALL () {
  MATCH (record:Analysis:Resilience) RETURN record
  UNION ALL
  MATCH (record:Study:Resilience) RETURN record
}
WITH record WHERE record.id <> $other_than
RETURN DISTINCT record.rules AS rules, record.parameters AS parameters
