// One row for each asset, since the driver's cost is by the row. Only our dependencies have an origin.
MATCH (asset:Asset:Resilience)
RETURN asset.key AS asset, [
  (asset)-[needs]->(supplier:Asset:Resilience) WHERE needs.origin IS NOT NULL AND type(needs) STARTS WITH 'NEEDS_' |
  [supplier.key, type(needs), needs.share, needs.distance_km, needs.origin]
] AS edges
