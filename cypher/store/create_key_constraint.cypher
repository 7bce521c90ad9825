CREATE CONSTRAINT resilience_key IF NOT EXISTS
FOR (node:Resilience) REQUIRE node.key IS UNIQUE
