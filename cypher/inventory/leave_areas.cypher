// Given assets or areas, it cuts the memberships of either.
UNWIND $rows AS key
MATCH (:Resilience {key: key})-[membership:IN_AREA]-(other)
WHERE other:Resilience
DELETE membership
