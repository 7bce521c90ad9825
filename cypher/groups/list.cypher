MATCH (group:AssetGroup)
WHERE $label IN labels(group)
RETURN group.key AS key, group.name AS name, group.centre AS centre, group.location.latitude AS latitude,
  group.location.longitude AS longitude, group.size AS size, group.weight AS weight,
  group.classes AS classes, group.class_counts AS class_counts
ORDER BY size DESC, weight DESC, key
