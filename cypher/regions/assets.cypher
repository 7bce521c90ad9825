// One record for the whole batch: the driver spends more on each record than the server spends on each asset.
UNWIND $rows AS key
MATCH (asset:Asset:Resilience {key: key})
USING INDEX SEEK asset:Resilience(key)
// Browser may have put anything in the location. What is no position comes as text.
WITH key, asset, asset.location AS location
WITH *, CASE WHEN location IS :: POINT THEN location.srid IN [4326, 4979] END AS is_placed,
  CASE WHEN location IS :: LIST<ANY> NOT NULL THEN 'a list' ELSE location END AS other
RETURN collect([
  key, asset.name, asset.class,
  CASE WHEN is_placed THEN location.latitude ELSE toString(other) END,
  CASE WHEN is_placed THEN location.longitude ELSE toString(other) END,
  asset.weight, asset.capacity, asset.weight_unit,
  CASE WHEN $groups THEN [(asset)-[:IN_GROUP]->(group:AssetGroup:Resilience) | group.key][0] END
] + [name IN $more | asset[name]]) AS assets
