// Run this last: once a transaction has deleted n nodes, each of its index searches costs n steps.
UNWIND $rows AS id
MATCH (node) WHERE elementId(node) = id
DETACH DELETE node
