// From west to east.
MATCH (group:ResilienceNew)
WITH group ORDER BY group.location.x
RETURN collect(elementId(group)) AS ids, collect(COUNT { (group)<-[]-() }) AS sizes
