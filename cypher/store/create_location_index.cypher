CREATE POINT INDEX resilience_location IF NOT EXISTS
FOR (node:Resilience) ON (node.location)
