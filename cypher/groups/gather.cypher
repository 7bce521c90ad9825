// Assets take turns, those with most neighbours first. One that no group has reached yet becomes a centre, and takes
// every asset within reach that has no nearer centre. Each turn of the subquery sees what the earlier ones wrote.
// Links come last, and take only each other. Each row is an asset, and whether it has no neighbour.
UNWIND $rows AS row
MATCH (asset) WHERE elementId(asset) = row[0]
CALL (asset, row) {
  WITH * WHERE NOT EXISTS { (asset)-[:IN_GROUP]->(:ResilienceNew) }
  CREATE (group:AssetGroup:ResilienceNew {centre: asset.key, location: asset.location})
  WITH group, asset.location AS place, size($links) > 0 AND asset.class IN $links AS is_link
  UNWIND CASE WHEN row[1] THEN [asset] ELSE COLLECT {
    MATCH (near:Asset:Resilience)
    USING POINT INDEX SEEK near:Resilience(location)
    WHERE point.distance(near.location, place) <= $metres
      AND (size($spared) = 0 OR NOT near.class IN $spared) AND (NOT is_link OR near.class IN $links)
    RETURN near
  } END AS member
  OPTIONAL MATCH (member)-[earlier:IN_GROUP]->(:ResilienceNew)
  WITH group, member, earlier, point.distance(member.location, place) / 1000 AS km
  WHERE earlier IS NULL OR km < earlier.distance_km
  DELETE earlier
  CREATE (member)-[:IN_GROUP {distance_km: km}]->(group)
}
