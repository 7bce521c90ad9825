// Assets and groups alike. Each row is the key, and then the properties in this order.
UNWIND $rows AS row
MATCH (ranked:Resilience {key: row[0]})
USING INDEX SEEK ranked:Resilience(key)
SET ranked.contingency_rank = row[1], ranked.single_loss = row[2], ranked.worst_set_sizes = row[3],
  ranked.service_level = row[4], ranked.analysis_id = row[5]
WITH ranked, size(row[3]) > 0 AS is_critical, row[4] < $degraded_below AS is_degraded
WHERE is_critical OR is_degraded OR ranked:Critical|Degraded
REMOVE ranked:Critical:Degraded
FOREACH (_ IN CASE WHEN is_critical THEN [1] ELSE [] END | SET ranked:Critical)
FOREACH (_ IN CASE WHEN is_degraded THEN [1] ELSE [] END | SET ranked:Degraded)
