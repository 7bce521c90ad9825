// Sums are rounded, so that the order in which dependencies were stored leaves no trace.
MATCH (group:AssetGroup:Resilience)
CALL (group) {
  MATCH (group)<-[:IN_GROUP]-(member)-[need]->(supplier:Asset:Resilience)
  WHERE type(need) IN $types AND need.origin IS NOT NULL
  WITH supplier, type(need) AS type, count(*) AS count, sum(need.share) AS share, sum(need.share * member.weight) AS weight
  MATCH (supplier)-[:IN_GROUP]->(other:AssetGroup:Resilience)
  WHERE other <> group
  WITH other, collect(type) AS types, sum(count) AS count, sum(share) AS share, sum(weight) AS weight
  CREATE (group)-[:DEPENDS_ON {
    count: count, share: round(share, 9), weight: round(weight, 9),
    services: [type IN $types WHERE type IN types | toLower(substring(type, 6))]
  }]->(other)
}
