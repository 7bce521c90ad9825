MATCH (area:Area:Resilience)
RETURN area.key AS key, area.source AS source, area.id AS id, area.name AS name, area.wkb AS wkb
