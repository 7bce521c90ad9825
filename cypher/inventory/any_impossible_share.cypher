// Whether an asset has a dependency that only an edit by hand can make. $carried are the types that take no share.
RETURN EXISTS {
  MATCH (asset:Asset:Resilience)
  WITH asset, [(asset)-[need]->(supplier) WHERE type(need) STARTS WITH 'NEEDS_' AND need.origin IS NOT NULL |
    [type(need), supplier, need.share]] AS needs
  WHERE any(n IN needs WHERE NOT coalesce(n[2] >= 0, false) OR n[1] = asset OR n[0] IN $carried)
    OR reduce(total = 0.0, n IN needs | total + coalesce(toFloatOrNull(n[2]), 0)) > $most
    OR COUNT { UNWIND needs AS n RETURN DISTINCT n[0], n[1] } < size(needs)
} AS found
