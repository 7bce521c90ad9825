// Until now these nodes were in none of our indexes. A guest is someone else's node, which an archive brought.
MATCH (node:ResilienceNew)
WITH node LIMIT $count
FOREACH (_ IN CASE WHEN node:ResilienceGuest THEN [] ELSE [1] END | SET node:Resilience)
REMOVE node:ResilienceNew:ResilienceGuest
