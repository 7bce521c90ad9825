SHOW INDEXES YIELD name, state, owningConstraint
WHERE name IN ['resilience_key', 'resilience_location']
RETURN name, state, owningConstraint AS constraint
