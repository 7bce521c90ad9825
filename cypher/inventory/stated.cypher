MATCH (part:StatedDependencies:Resilience)
RETURN part.source AS source, part.rows AS rows
ORDER BY source, part.part
