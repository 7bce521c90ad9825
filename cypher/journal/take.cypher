MATCH (note:Resilience {key: $key})
USING INDEX SEEK note:Resilience(key)
WITH note, note.statement AS statement, note.parameters AS parameters
DELETE note
RETURN statement, parameters
