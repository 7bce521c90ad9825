// :Meta stays, because it holds the lock.
MATCH (node:Resilience&!Meta&!JournalNote)
WITH node LIMIT $count
DETACH DELETE node
