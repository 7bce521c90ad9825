// Sums are taken in key order, so that not even their rounding depends on the order of loading.
MATCH (group:AssetGroup:Resilience)
CALL (group) {
  MATCH (group)<-[:IN_GROUP]-(member)
  WITH member ORDER BY member.key
  WITH member.class AS class, collect(member) AS members, sum(member.weight) AS weight ORDER BY class
  RETURN collect(class) AS classes, collect(size(members)) AS class_counts, sum(size(members)) AS size,
    sum(weight) AS weight, collect([member IN members WHERE member.key = group.centre][0])[0] AS centre
}
WITH *, [part IN [centre.source, centre.id] | replace(replace(replace(part, '%', '%25'), '/', '%2F'), ':', '%3A')] AS parts
SET group += {
  key: $prefix + parts[0] + '/' + parts[1], name: 'Around ' + coalesce(centre.name, centre.key), km: $km,
  location: centre.location, size: size, weight: weight, classes: classes, class_counts: class_counts
}
