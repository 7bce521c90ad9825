// Assets and groups alike; a group has no service level.
UNWIND $rows AS row
MATCH (ranked:Resilience {key: row.key})
USING INDEX SEEK ranked:Resilience(key)
SET ranked.contingency_rank = row.rank, ranked.single_loss = row.single_loss,
  ranked.worst_set_sizes = row.worst_set_sizes, ranked.service_level = row.service_level,
  ranked.analysis_id = row.analysis_id
REMOVE ranked:Critical:Degraded
FOREACH (_ IN CASE WHEN size(row.worst_set_sizes) > 0 THEN [1] ELSE [] END | SET ranked:Critical)
FOREACH (_ IN CASE WHEN row.service_level < $degraded_below THEN [1] ELSE [] END | SET ranked:Degraded)
