MATCH (part:AsLoaded:Resilience)
WHERE $tiles IS NULL OR part.tile IN $tiles
RETURN part.text AS text, part.edges AS edges
