MATCH (analysis:Resilience&(Analysis|Study) {id: $id})
OPTIONAL MATCH (analysis)-[:FOUND]->(contingency:Contingency&Resilience)
DETACH DELETE contingency, analysis
