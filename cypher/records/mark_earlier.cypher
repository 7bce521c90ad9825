// Browser styles by label alone. So every analysis but the one shown gets this label, as do its sets and what it rings.
WITH COLLECT {
  MATCH (analysis:Analysis:Resilience) WHERE analysis.precedence > 0
  RETURN analysis.id ORDER BY analysis.precedence DESC LIMIT 1
} AS shown
MATCH (node:Analysis|Contingency|Critical|Degraded|EarlierResult)
WITH node, node:Resilience AS ours, CASE
  WHEN node:Analysis AND node.precedence IS NOT NULL THEN NOT node.id IN shown
  WHEN node:Critical|Degraded|Contingency THEN node.analysis_id IS NOT NULL AND NOT node.analysis_id IN shown
  ELSE false
END AS is_earlier
WHERE ours AND is_earlier <> node:EarlierResult
FOREACH (_ IN CASE WHEN is_earlier THEN [1] ELSE [] END | SET node:EarlierResult)
FOREACH (_ IN CASE WHEN is_earlier THEN [] ELSE [1] END | REMOVE node:EarlierResult)
