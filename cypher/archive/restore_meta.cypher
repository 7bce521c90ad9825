MATCH (meta:Meta:Resilience {key: 'meta'})
SET meta = $properties, meta:$($labels)
RETURN elementId(meta) AS id
