MATCH (asset:Asset:Resilience)
RETURN asset.key AS key, asset.source AS source, asset.id AS id, asset.name AS name, asset.class AS class,
       asset.location.latitude AS latitude, asset.location.longitude AS longitude,
       asset.weight AS weight, asset.capacity AS capacity,
       asset.weight_origin AS weight_origin, asset.weight_unit AS weight_unit
