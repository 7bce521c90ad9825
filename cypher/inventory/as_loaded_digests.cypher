MATCH (part:AsLoaded:Resilience)
RETURN collect([part.key, part.digest]) AS pairs
