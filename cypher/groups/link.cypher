// The sum is rounded, so that the order in which dependencies were stored leaves no trace.
UNWIND $rows AS id
MATCH (group) WHERE elementId(group) = id
CALL (group) {
  MATCH (group)<-[:IN_GROUP]-(member)
  MATCH (member)-[need]->(supplier)
  WHERE type(need) IN $types AND need.origin IS NOT NULL
  WITH supplier, count(*) AS count, sum(need.share) AS share
  MATCH (supplier)-[:IN_GROUP]->(other)
  WITH other, sum(count) AS count, sum(share) AS share
  WHERE other <> group AND other:ResilienceNew
  RETURN other, count, share
}
// Every read comes before the first write: a relationship not yet committed slows each traversal that meets it.
WITH collect([group, other, count, share]) AS links
UNWIND links AS link
WITH link[0] AS group, link[1] AS other, link[2] AS count, link[3] AS share
CREATE (group)-[:DEPENDS_ON {count: count, share: round(share * 1e9) / 1e9}]->(other)
