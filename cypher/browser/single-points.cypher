// Which suppliers are a single point of supply?
WITH
  0.9 AS reliance, // the part of a service that must come from one supplier; 1 means that there is no other
  10 AS top // how many suppliers to show

// Which analysis?
WITH *, [] AS faults, COLLECT {
  MATCH (each:Resilience:Analysis) RETURN each ORDER BY each.precedence DESC, each.created DESC LIMIT 1
}[0] AS result

// The answer.
WITH *, COLLECT {
  MATCH (asset:Resilience:Asset)-[need WHERE need.origin IS NOT NULL]->(supplier)
  WITH *, supplier:Resilience:Asset AS ours WHERE ours // tested apart, so that no plan scans for suppliers
  WITH asset, type(need) AS service, collect(need) AS needs, sum(need.share) AS whole
  UNWIND [need IN needs WHERE need.share >= reliance * whole] AS need
  WITH asset, service, need, size(needs) = 1 AS alone ORDER BY asset.weight DESC, asset.key
  WITH endNode(need) AS supplier, service, collect(need) AS needs, count(CASE WHEN alone THEN 1 END) AS alone,
    sum(asset.weight) AS weight
  RETURN {supplier: supplier, service: service, needs: needs, alone: alone, weight: weight}
  ORDER BY weight DESC, supplier.key, service
} AS found
WITH *, found[..top] AS rows, size(found) AS total

// What to say beside it, or in its place.
WITH *, CASE
  WHEN EXISTS { MATCH (meta:Resilience:Meta) USING SCAN meta:Meta WHERE meta.format = 999 }
    THEN ['A large change is under way, or was cut short. `resilience status` waits for it, or ends it.']
  WHEN faults <> [] THEN faults
  WHEN rows = [] THEN ['No asset takes that much of a service from one supplier. Try a lower reliance.']
END AS instead, [note IN [
    'suppliers that give some asset at least ' + toInteger(round(100 * reliance)) + '% of a service.',
    CASE WHEN EXISTS { (:Resilience)-[:JOINS]->() }
      THEN 'Supply over a network is no dependency. The queries ranking and cuts-off show single links.' END,
    null
  ] WHERE note IS NOT NULL] AS notes,
  CASE WHEN size(rows) < total OR total = 1 THEN size(rows) + ' of ' + total ELSE 'All ' + total END AS extent,
  'the whole graph' AS region
UNWIND range(0, size(coalesce(instead, rows)) - 1) AS place
WITH *, CASE WHEN instead IS NULL THEN rows[place] END AS row
RETURN row.supplier.key AS key, row.supplier.name AS name, row.supplier.class AS class,
  toLower(substring(row.service, 6)) AS service, size(row.needs) AS dependants, row.alone AS with_no_other,
  round(row.weight, 2) AS their_weight,
  region, coalesce(instead[place], CASE WHEN place > 0 THEN ''
    ELSE reduce(text = extent + ' ' + notes[0], more IN notes[1..] | text + ' ' + more) END) AS note
