CREATE (note:Resilience:JournalNote)
SET note = $note
