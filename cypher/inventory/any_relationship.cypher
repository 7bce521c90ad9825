// The server keeps this count, so the answer costs nothing.
MATCH (:Asset)-[link]->()
WITH count(link) AS count
RETURN count > 0 AS found
