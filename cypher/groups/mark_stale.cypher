MATCH (record:Resilience&(Analysis|Study) {by_groups: true})
SET record.stale = true
