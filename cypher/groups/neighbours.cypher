// How many of its own kind, site or link, lie within reach of each asset. $links are the classes of links.
UNWIND $rows AS id
MATCH (asset) WHERE elementId(asset) = id
WITH id, asset, asset.location AS place, size($links) > 0 AND asset.class IN $links AS is_link
WITH id, asset, is_link, COUNT {
  MATCH (near:Asset:Resilience)
  USING POINT INDEX SEEK near:Resilience(location)
  WHERE point.distance(near.location, place) <= $metres
    AND (size($spared) = 0 OR NOT near.class IN $spared) AND (size($links) = 0 OR (near.class IN $links) = is_link)
  RETURN near LIMIT $most_counted
} AS neighbours
RETURN collect([id, is_link, neighbours, asset.weight, toStringOrNull(asset.key)]) AS assets
