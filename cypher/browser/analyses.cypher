// Which analyses does the graph hold?
WITH
  25 AS top // how many analyses to show, the latest first

// Which analysis?
WITH *, [] AS faults, COLLECT {
  MATCH (each:Resilience:Analysis) RETURN each ORDER BY each.precedence DESC, each.created DESC LIMIT 1
}[0] AS result

// The answer.
WITH *, COLLECT {
  MATCH (each:Resilience:Analysis)
  RETURN {result: each, region: coalesce(each.place, each.region, 'the whole graph'),
    fails: CASE WHEN each.by_groups THEN 'groups' WHEN each.strike_km > 0 THEN 'strikes' ELSE 'assets' END,
    worst: last(COLLECT {
    MATCH (each)-[:FOUND]->(worst)
    WITH worst, worst:Resilience:Contingency AND worst.rank = 1 AS first WHERE first // apart, so that no plan scans for it
    RETURN worst ORDER BY worst.k
  })} ORDER BY each.precedence DESC, each.created DESC
} AS found
WITH *, found[..top] AS rows, size(found) AS total

// What to say beside it, or in its place.
WITH *, CASE
  WHEN EXISTS { MATCH (meta:Resilience:Meta) USING SCAN meta:Meta WHERE meta.format = 999 }
    THEN ['A large change is under way, or was cut short. `resilience status` waits for it, or ends it.']
  WHEN faults <> [] THEN faults
  WHEN rows = [] THEN ['The graph holds no analysis. Run `resilience analyze`.']
END AS instead, [note IN [
    'analyses, each with its largest worst set. The other queries take the first, unless you set analysis.',
    null
  ] WHERE note IS NOT NULL] AS notes,
  CASE WHEN size(rows) < total OR total = 1 THEN size(rows) + ' of ' + total ELSE 'All ' + total END AS extent,
  'the whole graph' AS region
UNWIND range(0, size(coalesce(instead, rows)) - 1) AS place
WITH *, CASE WHEN instead IS NULL THEN rows[place] END AS row
RETURN row.result.id AS analysis_id, row.region AS region,
  replace(left(toString(row.result.created), 16), 'T', ' ') + ' UTC' AS created,
  row.fails AS what_fails, row.worst.k AS k,
  [part IN [row.worst.loss / row.result.full_service] | CASE WHEN 1e-9 < part < 0.001 THEN 'under 0.1'
      WHEN 0.999 < part < 1 - 1e-9 THEN 'over 99.9' ELSE toString(round(100 * part, 1)) END + '%'][0] AS of_all_service,
  row.result.stale AS stale,
  coalesce(instead[place], CASE WHEN place > 0 THEN ''
    ELSE reduce(text = extent + ' ' + notes[0], more IN notes[1..] | text + ' ' + more) END) AS note
