MATCH (analysis:Resilience&(Analysis|Study))
SET analysis.stale = true
