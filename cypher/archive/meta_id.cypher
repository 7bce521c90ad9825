MATCH (meta:Meta:Resilience {key: 'meta'})
USING INDEX SEEK meta:Resilience(key)
RETURN elementId(meta) AS id
