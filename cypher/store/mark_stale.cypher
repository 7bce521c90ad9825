MATCH (analysis:Analysis:Resilience)
SET analysis.stale = true
