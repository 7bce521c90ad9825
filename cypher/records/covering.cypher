// The analyses that have results for any of these assets or groups, the foremost first.
MATCH (analysis:Analysis:Resilience)
WHERE analysis.precedence > 0 AND analysis.id <> $other_than
  AND any(key IN analysis.ranking + analysis.unranked + coalesce(analysis.group_ranking, []) WHERE key IN $keys)
RETURN analysis.id AS id, analysis.stale AS stale
ORDER BY analysis.precedence DESC
