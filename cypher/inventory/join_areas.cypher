UNWIND $rows AS row
MATCH (asset:Resilience {key: row.asset})
MATCH (area:Resilience {key: row.area})
CREATE (asset)-[:IN_AREA]->(area)
