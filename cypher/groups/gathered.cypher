MATCH (group:ResilienceNew)
RETURN collect(elementId(group)) AS ids, collect(COUNT { (group)<-[]-() }) AS sizes
