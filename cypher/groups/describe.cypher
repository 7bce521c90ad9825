// Members are sorted before their weights are summed, so that not even the rounding depends on the order of loading.
UNWIND $rows AS id
MATCH (group) WHERE elementId(group) = id
WITH group, COLLECT {
  MATCH (group)<-[:IN_GROUP]-(member)
  RETURN member ORDER BY member.weight DESC, size($links) > 0 AND member.class IN $links, member.key
} AS members
CALL (members) {
  UNWIND members AS member
  WITH member.class AS class, count(*) AS count ORDER BY class
  RETURN collect(class) AS classes, collect(count) AS class_counts
}
WITH *, members[0] AS heaviest, [member IN members WHERE member.key = group.centre][0] AS centre
WITH *, [part IN [centre.source, centre.id] |
  replace(replace(replace(part, '%', '%25'), '/', '%2F'), ':', '%3A')] AS parts
SET group += {
  key: $prefix + parts[0] + '/' + parts[1],
  name: coalesce(heaviest.name, heaviest.key) +
    CASE size(members) WHEN 1 THEN '' ELSE ' and ' + (size(members) - 1) + ' more' END,
  km: $km, size: size(members), classes: classes, class_counts: class_counts,
  weight: reduce(total = 0.0, member IN members | total + member.weight)
}
RETURN collect([
  group.key, group.name, group.centre, group.location.latitude, group.location.longitude, group.size, group.weight,
  group.classes, group.class_counts
]) AS groups
