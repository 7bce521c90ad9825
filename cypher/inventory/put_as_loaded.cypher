MERGE (part:Resilience {key: $key})
SET part:AsLoaded, part = $properties
