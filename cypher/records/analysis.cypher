MATCH (analysis:Analysis:Resilience {key: $key})
RETURN properties(analysis) AS stored
