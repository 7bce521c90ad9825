CREATE (analysis:Analysis:Resilience)
SET analysis = $properties
WITH analysis
UNWIND $contingencies AS found
CREATE (analysis)-[:FOUND]->(contingency:Contingency:Resilience)
SET contingency = found, contingency.place = analysis.place // for its caption
WITH contingency, found
WHERE NOT $properties.stale
UNWIND found.assets AS key
MATCH (asset:Asset:Resilience {key: key})
USING INDEX SEEK asset:Resilience(key)
CREATE (contingency)-[:FAILS]->(asset)
