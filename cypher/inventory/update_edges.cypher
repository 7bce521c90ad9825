UNWIND $rows AS row
MATCH (asset:Resilience {key: row[0]})-[needs]->(supplier)
USING INDEX asset:Resilience(key)
WHERE type(needs) = $type AND needs.origin IS NOT NULL AND supplier.key = row[1] AND supplier:Resilience
SET needs.share = row[2], needs.distance_km = row[3], needs.origin = row[4]
