MATCH (note:JournalNote:Resilience)
RETURN note.key AS key, note.side AS side, note.step AS step, note.doing AS doing, note.in_order AS in_order
ORDER BY note.place
