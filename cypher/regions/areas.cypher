MATCH (area:Area:Resilience)
RETURN area.key AS key, coalesce(area.name, area.id) AS name, area.wkb AS geometry
