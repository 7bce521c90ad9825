// Each node is looked up once; $asset and $supplier are places in $keys.
UNWIND $keys AS key
OPTIONAL MATCH (node:Resilience {key: key})
USING INDEX SEEK node:Resilience(key)
WITH collect([node]) AS nodes
UNWIND range(0, size($asset) - 1) AS row
WITH row, nodes[$asset[row]][0] AS asset, nodes[$supplier[row]][0] AS supplier
CREATE (asset)-[:$($type[row]) {share: $share[row], distance_km: $distance_km[row], origin: $origin[row]}]->(supplier)
