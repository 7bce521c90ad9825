UNWIND $rows AS key
MATCH (asset:Asset:Resilience {key: key})
USING INDEX asset:Resilience(key)
RETURN key, asset.source AS source, asset.id AS id, coalesce(asset.name, '') AS name, asset.class AS class,
  asset.location.latitude AS latitude, asset.location.longitude AS longitude, asset.weight AS weight,
  asset.capacity AS capacity, asset.weight_unit AS weight_unit,
  CASE WHEN $groups THEN [(asset)-[:IN_GROUP]->(group:AssetGroup:Resilience) | group.key][0] END AS group
