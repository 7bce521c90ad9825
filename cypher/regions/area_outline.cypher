MATCH (area:Area:Resilience {key: $key})
RETURN area.wkb AS wkb
