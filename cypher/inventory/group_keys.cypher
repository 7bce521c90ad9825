// From west to east.
MATCH (group:AssetGroup:Resilience)
WITH group.key AS key, group.location AS place ORDER BY CASE WHEN place IS :: POINT THEN place.x END
RETURN collect(key) AS keys
