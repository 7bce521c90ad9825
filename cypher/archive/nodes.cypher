UNWIND $rows AS id
MATCH (node) WHERE elementId(node) = id
RETURN collect({id: id, labels: labels(node), properties: properties(node)}) AS entries
