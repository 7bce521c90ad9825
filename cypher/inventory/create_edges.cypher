UNWIND $rows AS row
MATCH (asset:Resilience {key: row[0]})
MATCH (supplier:Resilience {key: row[1]})
CREATE (asset)-[:$($type) {share: row[2], distance_km: row[3], origin: row[4]}]->(supplier)
