// The groups just gathered have no key yet.
MATCH (group:AssetGroup:Resilience)
WHERE group.key IS NOT NULL
DETACH DELETE group
