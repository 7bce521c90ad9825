// Takes our nodes out of the indexes, for store/delete_retired. :Meta stays, because it holds the lock.
CALL () {
  MATCH (:Meta:Resilience)-[link]-()
  DELETE link
}
MATCH (node:Resilience&!Meta)
REMOVE node:Resilience
RETURN collect(elementId(node)) AS ids
