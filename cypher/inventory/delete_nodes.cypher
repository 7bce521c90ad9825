UNWIND $rows AS key
MATCH (node:Resilience {key: key})
DETACH DELETE node
