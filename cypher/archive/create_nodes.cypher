UNWIND $rows AS row
CREATE (node:$(row.labels))
SET node = row.properties
RETURN collect([row.id, elementId(node)]) AS pairs
