MATCH (group:AssetGroup:Resilience)
RETURN group.key AS key
