MATCH (node:Resilience&!Meta)
RETURN count(*) AS count
