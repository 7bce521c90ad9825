// Nodes that are not ours, but that someone has linked to ours.
MATCH (:Resilience)--(node:!Resilience)
WITH DISTINCT node
RETURN elementId(node) AS id, labels(node) AS labels, properties(node) AS properties
