// :Meta stays, because it holds the lock.
MATCH (node:Resilience)
CALL (node) {
  MATCH (node:Meta)-[link]-()
  DELETE link
}
WITH node WHERE NOT node:Meta
DETACH DELETE node
