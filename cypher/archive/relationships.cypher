// Those that start at these nodes, and those that come to them from a node that is not ours.
UNWIND $rows AS id
MATCH (node) WHERE elementId(node) = id
CALL (node) {
  MATCH (node)-[link]->() RETURN link
  UNION ALL
  MATCH (node)<-[link]-(:!Resilience) RETURN link
}
RETURN elementId(startNode(link)) AS start, elementId(endNode(link)) AS end, type(link) AS type,
  properties(link) AS properties
