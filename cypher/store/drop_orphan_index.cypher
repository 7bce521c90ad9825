// A server that dies while it makes a constraint can leave the index behind, with no constraint.
DROP INDEX resilience_key IF EXISTS
