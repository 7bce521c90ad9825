MATCH (analysis:Analysis:Resilience)
RETURN coalesce(max(analysis.precedence), 0) AS precedence
