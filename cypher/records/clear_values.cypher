// $nulls maps each property's name to null.
MATCH (asset:Asset:Resilience)
WHERE any(name IN keys($nulls) WHERE asset[name] IS NOT NULL)
SET asset += $nulls
