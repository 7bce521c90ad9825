// The foremost first. One of an earlier release has no precedence; one that was stale from the start has no :FAILS.
MATCH (analysis:Analysis:Resilience)
RETURN analysis.id AS id, analysis.precedence AS precedence,
  NOT analysis.stale OR EXISTS { (analysis)-[:FOUND]->()-[:FAILS]->() } AS stood
ORDER BY precedence DESC, analysis.created DESC
