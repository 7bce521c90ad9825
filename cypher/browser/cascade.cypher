// How does the worst set of failures spread?
WITH
  24 AS top, // how many assets to show beside those that fail: the ones that lose most weighted service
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

// The answer.
WITH *, last(COLLECT {
  MATCH (result)-[:FOUND]->(worst)
  WITH worst, worst:Resilience:Contingency AND worst.rank = 1 AS first WHERE first // apart, so that no plan scans for it
  RETURN worst ORDER BY worst.k
}) AS worst
WITH *, coalesce(worst.assets, []) AS failed
WITH *, COLLECT {
  WITH result.ranking + result.unranked AS keys, result.service_levels AS levels
  UNWIND [at IN range(0, size(coalesce(keys, [])) - 1) WHERE levels[at] < 1 AND NOT keys[at] IN failed] AS at
  MATCH (asset:Resilience:Asset {key: keys[at]}) USING INDEX SEEK asset:Resilience(key)
  RETURN {key: asset.key, asset: asset, level: levels[at]} ORDER BY asset.weight * (1 - levels[at]) DESC, asset.key
} AS hit, COLLECT {
  UNWIND failed AS key
  OPTIONAL MATCH (asset:Resilience:Asset {key: key}) USING INDEX SEEK asset:Resilience(key)
  RETURN {key: key, asset: asset, level: 0.0}
} AS failing
WITH *, [each IN hit[..top] | each.key] AS shown, COLLECT {
  UNWIND hit[..top] AS each
  WITH each.asset AS asset
  MATCH (asset)-[need WHERE need.origin IS NOT NULL]->(supplier)
  RETURN DISTINCT supplier.key
} AS suppliers
WITH *, [each IN failing + hit WHERE each.key IN suppliers] AS causes,
  COLLECT {
    WITH result.supply_keys AS keys, result.supply_states AS states, result.supply_levels AS levels,
      result.flows AS flows, result.flow_limits AS limits
    UNWIND [at IN range(0, size(coalesce(keys, [])) - 1) WHERE keys[at] IN shown AND NOT states[at] IN ['working', 'failed']] AS at
    WITH keys[at] AS key, states[at] AS state,
      [value IN [levels[at], flows[at], limits[at]] | CASE WHEN NOT isNaN(value) THEN value END] AS values
    RETURN {key: key, state: state, level: values[0], flow: values[1], limit: values[2]}
  } AS short
WITH *, size(failing + hit) AS total, COLLECT {
  UNWIND failing + hit[..top] AS each
  WITH each, each.asset AS asset, each.key IN failed AS fails
  WITH *, COLLECT { // the supplier whose shortfall costs this asset most
    MATCH (asset)-[need WHERE need.origin IS NOT NULL AND NOT fails]->(supplier)
    UNWIND [cause IN causes WHERE cause.key = supplier.key] AS cause
    RETURN need ORDER BY need.share * (1 - cause.level) DESC, cause.key
  }[0] AS need, [role IN roles WHERE role STARTS WITH asset.class + ' needs ' | substring(role, size(asset.class) + 7)][0] AS from_network
  WITH *, [supply IN short WHERE supply.key = each.key AND from_network IS NOT NULL][0].state AS state
  RETURN each {.*, fails: fails, need: need, cause: endNode(need), state: state,
    short_of: CASE WHEN state IS NULL THEN toLower(substring(type(need), 6)) ELSE from_network END,
    group: [(asset)-[:IN_GROUP]->(group) WHERE fails AND result.by_groups | group][0]}
  ORDER BY fails DESC, each.level, each.key
} AS rows

// What to say beside it, or in its place.
WITH *, CASE
  WHEN EXISTS { MATCH (meta:Resilience:Meta) USING SCAN meta:Meta WHERE meta.format = 999 }
    THEN ['A large change is under way, or was cut short. `resilience status` waits for it, or ends it.']
  WHEN faults <> [] THEN faults
  WHEN result IS NULL THEN ['The graph holds no analysis. Run `resilience analyze`.']
  WHEN result.id IS NOT NULL AND result.precedence IS NULL
    THEN ['An earlier release recorded this analysis. Run `resilience db open` once, as a user who may write.']
  WHEN rows = [] THEN ['That analysis found no set.']
END AS instead, [note IN [
    'assets that fail or lose service under the worst set of ' + worst.k +
      CASE WHEN result.by_groups THEN ' groups.' WHEN result.strike_km > 0 THEN ' strikes.' ELSE '.' END,
    'Service levels are those of the last stage.',
    CASE WHEN result.stale THEN 'The data has changed since this analysis. Run `resilience analyze` again.' END,
    CASE WHEN analysis IS NULL THEN 'By its worst loss, ' + result.place + ' is number ' + result.area_rank + ' of ' +
      result.area_count + ' areas analysed together. Set analysis to see another.' END
  ] WHERE note IS NOT NULL] AS notes,
  CASE WHEN size(rows) < total OR total = 1 THEN size(rows) + ' of ' + total ELSE 'All ' + total END AS extent,
  coalesce(result.place, result.region, CASE WHEN analysis IS NULL OR result IS NOT NULL THEN 'the whole graph' END) AS region
UNWIND range(0, size(coalesce(instead, rows)) - 1) AS place
WITH *, CASE WHEN instead IS NULL THEN rows[place] END AS row
RETURN row.key AS key, row.asset.name AS name, row.asset.class AS class,
  [part IN [row.level] | CASE WHEN 1e-9 < part < 0.001 THEN 'under 0.1'
      WHEN 0.999 < part < 1 - 1e-9 THEN 'over 99.9' ELSE toString(round(100 * part, 1)) END + '%'][0] AS service_level,
  CASE
    WHEN row.fails THEN 'fails' + coalesce(' with the group ' + row.group.name, '')
    WHEN row.state IS NOT NULL THEN row.short_of + ': ' + row.state
    ELSE 'short of ' + row.short_of + ' from ' + coalesce(row.cause.name + ' (' + row.cause.key + ')', row.cause.key)
  END AS why,
  region, coalesce(instead[place], CASE WHEN place > 0 THEN ''
    ELSE reduce(text = extent + ' ' + notes[0], more IN notes[1..] | text + ' ' + more) + coalesce(' Analysis ' + result.id + '.', '') END) AS note
