// One list crosses the wire several times faster than a record for each asset.
MATCH (asset:Asset:Resilience)
// Browser may have put anything in the location. What is no position comes as text.
WITH asset, asset.location AS location
WITH *, CASE WHEN location IS :: POINT THEN location.srid IN [4326, 4979] END AS is_placed,
  CASE WHEN location IS :: LIST<ANY> NOT NULL THEN 'a list' ELSE location END AS other
RETURN collect([
  asset.key, asset.source, asset.id, asset.name, asset.class,
  CASE WHEN is_placed THEN location.latitude ELSE toString(other) END,
  CASE WHEN is_placed THEN location.longitude ELSE toString(other) END,
  asset.weight, asset.capacity, asset.weight_origin, asset.weight_unit
] + [name IN $more | asset[name]]) AS rows
