MATCH (meta:Meta:Resilience)
RETURN properties(meta) AS meta
