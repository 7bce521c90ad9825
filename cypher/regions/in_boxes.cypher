// Each box is [west, south, east, north], and none crosses the antimeridian.
UNWIND $boxes AS box
WITH point({longitude: box[0], latitude: box[1]}) AS low, point({longitude: box[2], latitude: box[3]}) AS high
MATCH (asset:Asset:Resilience)
USING POINT INDEX SEEK asset:Resilience(location)
WHERE point.withinBBox(asset.location, low, high)
WITH DISTINCT asset
RETURN asset.key AS key, asset.location.latitude AS latitude, asset.location.longitude AS longitude
