CALL db.awaitIndex('resilience_location', 300)
