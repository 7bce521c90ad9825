MATCH (node:Asset)
WHERE CASE WHEN node:Resilience THEN NOT coalesce(node.key CONTAINS ':', false)
  ELSE node.class IN $classes
    OR any(is_ours IN [(node)-[need]->(supplier) WHERE type(need) STARTS WITH 'NEEDS_' | supplier:Resilience] WHERE is_ours)
END
RETURN collect(coalesce(toStringOrNull(node.key), toStringOrNull(node.name), 'with no key')) AS names
