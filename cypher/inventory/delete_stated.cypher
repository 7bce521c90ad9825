MATCH (part:StatedDependencies:Resilience {source: $source})
DETACH DELETE part
