MATCH (meta:Meta:Resilience {key: 'meta'})
USING INDEX SEEK meta:Resilience(key)
SET meta:$($labels)
