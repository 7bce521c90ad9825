// What does the network look like where the worst set strikes it?
WITH
  null AS asset, // its key, id or part of its name, in quotes; null starts from what fails or is full, or else the busiest site
  2 AS hops, // how many links to follow from there, from 1 to 3
  30 AS top, // how many links to show, the nearest first
  null AS analysis // its id or its region's name, in quotes; null takes the latest

// Which analysis?
WITH *, coalesce(COLLECT { // the latest of each region that fits the words best
  WITH reduce(pattern = '', letter IN split(normalize(trim(toString(analysis)), NFKD), '') | pattern + CASE
    WHEN letter =~ '\\p{M}' THEN '' WHEN letter = ' ' THEN '\\s*+' ELSE '\\Q' + letter + '\\E\\p{M}*' END) AS words
  MATCH (each:Resilience:Analysis) USING SCAN each:Analysis
  WITH words, each, normalize(coalesce(each.place, each.region, 'the whole graph'), NFKD) AS place
  WITH each, place, CASE
    WHEN analysis IS NULL OR place =~ '(?isu)(in )?' + words THEN 1
    WHEN each.id STARTS WITH toLower(toString(analysis)) THEN 2
    WHEN place =~ '(?isu).*' + words + '.*' THEN 3
  END AS fit WHERE fit > 0
  WITH * ORDER BY each.precedence DESC, each.created DESC
  WITH fit, CASE fit WHEN 2 THEN each.id WHEN 3 THEN place END AS choice, collect(each)[0] AS latest
  WITH fit, collect(latest) AS matches
  RETURN matches ORDER BY fit
}[0], []) AS analyses
WITH *, CASE WHEN size(analyses) = 1 THEN analyses[0] END AS result, CASE
  WHEN analysis IS NULL OR size(analyses) = 1 THEN []
  WHEN analyses = [] THEN ['No analysis matches "' + analysis + '". `resilience query analyses` lists them.']
  ELSE [size(analyses) + ' analyses match "' + analysis + '". Give one of their ids' +
      CASE WHEN size(analyses) > 20 THEN ' (20 of ' + size(analyses) + '):' ELSE ':' END] +
    [each IN analyses[..20] | each.id + ', of ' + coalesce(each.place, each.region, 'the whole graph')]
END AS faults
WITH *, coalesce(result.network_roles, []) AS roles // such as 'substation needs generation'

// Which asset?
WITH *, coalesce(CASE WHEN asset IS NULL THEN COLLECT {
  WITH result.ranking AS keys
  UNWIND range(0, size(coalesce(keys, [])) - 1) AS rank
  MATCH (each:Resilience:Asset {key: keys[rank]}) USING INDEX SEEK each:Resilience(key)
  RETURN [each] ORDER BY COUNT { (each)-[:JOINS]-() } DESC, rank LIMIT 1
} + COLLECT {
  MATCH (each:Resilience:Asset) WHERE result IS NULL
  RETURN [each] ORDER BY COUNT { (each)-[:JOINS]-() } DESC, each.key LIMIT 1
} ELSE COLLECT { // those that fit the words best
  WITH reduce(pattern = '', letter IN split(normalize(trim(toString(asset)), NFKD), '') | pattern + CASE
    WHEN letter =~ '\\p{M}' THEN '' WHEN letter = ' ' THEN '\\s*+' ELSE '\\Q' + letter + '\\E\\p{M}*' END) AS words
  MATCH (each:Resilience:Asset)
  WHERE normalize(each.key + ' ' + coalesce(toString(each.name), ''), NFKD) =~ '(?isu).*' + words + '.*'
  WITH each, CASE
    WHEN each.key = toString(asset) THEN 1
    WHEN each.id = toString(asset) THEN 2
    WHEN any(text IN [each.key, each.id, each.name] WHERE normalize(toString(text), NFKD) =~ '(?isu)' + words) THEN 3
    WHEN normalize(toString(each.name), NFKD) =~ '(?isu).*' + words + '.*' // lines are often named for sites, so yield
      THEN CASE WHEN each.class = 'junction' OR EXISTS { (each)-[:JOINS]->() } THEN 5 ELSE 4 END
  END AS fit WHERE fit > 0
  WITH * ORDER BY each.key
  WITH fit, collect(each) AS matches
  RETURN matches ORDER BY fit
} END[0], []) AS matches
WITH *, CASE WHEN size(matches) = 1 THEN matches[0] END AS subject, faults + CASE
  WHEN asset IS NULL OR size(matches) = 1 THEN []
  WHEN matches = [] THEN ['No asset matches "' + asset + '". Give its key, its id, or any part of its name.']
  ELSE [size(matches) + ' assets match "' + asset + '". Give one of their keys' +
      CASE WHEN size(matches) > 20 THEN ' (20 of ' + size(matches) + '):' ELSE ':' END] +
    [each IN matches[..20] | coalesce(each.name + ' (' + each.key + ')', each.key) + ', ' + replace(each.class, '_', ' ')]
END AS faults

// The answer.
WITH *, COLLECT {
  UNWIND COLLECT {
    WITH result.supply_keys AS keys, result.supply_states AS states, result.supply_levels AS levels,
      result.flows AS flows, result.flow_limits AS limits
    UNWIND [at IN range(0, size(coalesce(keys, [])) - 1) WHERE asset IS NULL AND states[at] IN ['failed', 'full']] AS at
    WITH keys[at] AS key, states[at] AS state,
      [value IN [levels[at], flows[at], limits[at]] | CASE WHEN NOT isNaN(value) THEN value END] AS values
    RETURN {key: key, state: state, level: values[0], flow: values[1], limit: values[2]}
  } AS supply
  MATCH (each:Resilience:Asset {key: supply.key}) USING INDEX SEEK each:Resilience(key)
  WHERE EXISTS { (each)-[:JOINS]-() }
  RETURN each
} AS struck
WITH *, CASE WHEN struck = [] THEN [subject] ELSE struck END AS starts
WITH *, COLLECT {
  UNWIND starts AS start
  UNWIND CASE WHEN EXISTS { (start)-[:JOINS]->() } THEN [(start)-[:JOINS]->(end) | end] ELSE [start] END AS site
  MATCH way = (site)(()<-[:JOINS]-()-[:JOINS]->()){0,2}()<-[:JOINS]-(link)
  WITH link, min(CASE WHEN link IN starts THEN 0 ELSE (length(way) + 1) / 2 END) AS away
  WHERE away <= hops
  RETURN {link: link, away: away}
} AS found
WITH *, [each IN found | each.link.key] AS nearby
WITH *, COLLECT {
  WITH result.supply_keys AS keys, result.supply_states AS states, result.supply_levels AS levels,
    result.flows AS flows, result.flow_limits AS limits
  UNWIND [at IN range(0, size(coalesce(keys, [])) - 1) WHERE keys[at] IN nearby] AS at
  WITH keys[at] AS key, states[at] AS state,
    [value IN [levels[at], flows[at], limits[at]] | CASE WHEN NOT isNaN(value) THEN value END] AS values
  RETURN {key: key, state: state, level: values[0], flow: values[1], limit: values[2]}
} AS supplies
WITH *, size(found) AS total, COLLECT {
  UNWIND found AS each
  WITH each, [supply IN supplies WHERE supply.key = each.link.key][0] AS supply
  RETURN each {.*, supply: supply} ORDER BY each.away, abs(coalesce(supply.flow, 0)) DESC, each.link.key
}[..top] AS rows

// What to say beside it, or in its place.
WITH *, CASE
  WHEN EXISTS { MATCH (meta:Resilience:Meta) USING SCAN meta:Meta WHERE meta.format = 999 }
    THEN ['A large change is under way, or was cut short. `resilience status` waits for it, or ends it.']
  WHEN faults <> [] THEN faults
  WHEN result.id IS NOT NULL AND result.precedence IS NULL
    THEN ['An earlier release recorded this analysis. Run `resilience db open` once, as a user who may write.']
  WHEN rows = [] THEN ['No link ends at ' + coalesce(coalesce(subject.name + ' (' + subject.key + ')', subject.key), 'any asset') + '. `resilience load-network FILE` loads links.']
END AS instead, [note IN [
    'links within ' + hops + ' of ' + CASE WHEN struck = [] THEN coalesce(subject.name + ' (' + subject.key + ')', subject.key) ELSE 'what fails or is full' END + '.',
    CASE WHEN supplies <> [] THEN 'States and flows are under the largest worst set.' END,
    CASE WHEN result.stale THEN 'The data has changed since this analysis. Run `resilience analyze` again.' END,
    CASE WHEN analysis IS NULL THEN 'By its worst loss, ' + result.place + ' is number ' + result.area_rank + ' of ' +
      result.area_count + ' areas analysed together. Set analysis to see another.' END
  ] WHERE note IS NOT NULL] AS notes,
  CASE WHEN size(rows) < total OR total = 1 THEN size(rows) + ' of ' + total ELSE 'All ' + total END AS extent,
  coalesce(result.place, result.region, CASE WHEN analysis IS NULL OR result IS NOT NULL THEN 'the whole graph' END) AS region
UNWIND range(0, size(coalesce(instead, rows)) - 1) AS place
WITH *, CASE WHEN instead IS NULL THEN rows[place] END AS row
RETURN row.link.key AS key, row.link.from AS from, row.link.to AS to,
  row.supply.state AS state, round(row.supply.flow, 1) AS flow,
  round(coalesce(row.supply.limit, row.link.capacity), 1) AS capacity,
  [role IN roles WHERE role STARTS WITH row.link.class + ' counts ' | substring(role, size(row.link.class) + 8)][0] AS unit,
  coalesce(row.link.guessed, '') AS guessed,
  region, coalesce(instead[place], CASE WHEN place > 0 THEN ''
    ELSE reduce(text = extent + ' ' + notes[0], more IN notes[1..] | text + ' ' + more) + coalesce(' Analysis ' + result.id + '.', '') END) AS note
