MATCH (analysis:Analysis:Resilience)
WHERE NOT analysis.stale AND analysis.details IS NOT NULL
WITH analysis ORDER BY size(analysis.ranking) DESC, analysis.created LIMIT 1
RETURN analysis.ranking AS keys, analysis.details AS details
