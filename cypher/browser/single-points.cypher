// Which suppliers are a single point of supply?
WITH
  0.9 AS reliance, // the part of a service that must come from one supplier; 1 means that there is no other
  10 AS top // how many suppliers to show
MATCH (asset:Resilience:Asset)-[need WHERE need.share > 0]->(:Resilience:Asset)
WITH reliance, top, asset, type(need) AS service, collect(need) AS needs, sum(need.share) AS whole
UNWIND [need IN needs WHERE need.share >= reliance * whole] AS need
WITH top, asset, service, need, size(needs) = 1 AS alone ORDER BY asset.weight DESC, asset.key
WITH top, endNode(need) AS supplier, service, count(*) AS dependants, count(CASE WHEN alone THEN 1 END) AS with_no_other,
  sum(asset.weight) AS their_weight, collect([asset, need])[..8] AS heaviest
ORDER BY their_weight DESC, supplier.key, service
WITH top, collect([supplier, service, dependants, with_no_other, their_weight, heaviest]) AS found
UNWIND found[..top] AS row
RETURN row[0].key AS key, row[0].name AS name, row[0].class AS class, toLower(substring(row[1], 6)) AS service,
  row[2] AS dependants, row[3] AS with_no_other, row[4] AS their_weight, [row[0], row[5]] AS picture
