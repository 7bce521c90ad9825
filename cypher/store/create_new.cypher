UNWIND $rows AS row
CREATE (node:ResilienceNew:$($label))
SET node = row
