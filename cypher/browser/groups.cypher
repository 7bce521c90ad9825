// Which groups of nearby assets matter most?
WITH
  20 AS top // how many groups to show
MATCH (group:Resilience:AssetGroup)
WITH top, group ORDER BY group.weight DESC, group.key
WITH top, collect(group) AS groups
UNWIND groups[..top] AS group
RETURN group.key AS key, group.size AS size, group.weight AS weight, group AS picture
