// Takes the earlier groups out of the indexes, for store/delete_retired. Those just gathered have no key yet.
MATCH (group:AssetGroup:Resilience)
WHERE group.key IS NOT NULL
REMOVE group:Resilience
RETURN collect(elementId(group)) AS ids
