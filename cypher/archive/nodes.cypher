UNWIND $rows AS id
MATCH (node) WHERE elementId(node) = id
RETURN id, labels(node) AS labels, properties(node) AS properties
