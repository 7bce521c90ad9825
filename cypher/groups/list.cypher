MATCH (group:AssetGroup:Resilience)
RETURN collect([
  group.key, group.name, group.centre, group.location.latitude, group.location.longitude, group.size, group.weight,
  group.classes, group.class_counts
]) AS groups
