MATCH (asset:Asset:Resilience)
USING POINT INDEX SEEK asset:Resilience(location)
WHERE point.distance(asset.location, point({latitude: $latitude, longitude: $longitude})) <= $metres
RETURN asset.key AS key, asset.location.latitude AS latitude, asset.location.longitude AS longitude
