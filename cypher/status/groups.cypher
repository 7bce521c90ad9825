MATCH (group:AssetGroup:Resilience)
RETURN count(*) AS count, max(group.km) AS km
