MATCH (meta:Meta:Resilience {key: 'meta'})
SET meta += $properties
