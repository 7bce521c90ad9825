// What does the worst set leave short of supply, and why?
WITH
  20 AS top, // how many consumers to show beside what fails or is full: the ones that lack most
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
WITH *, COLLECT {
  UNWIND COLLECT {
    WITH result.supply_keys AS keys, result.supply_states AS states, result.supply_levels AS levels,
      result.flows AS flows, result.flow_limits AS limits
    UNWIND [at IN range(0, size(coalesce(keys, [])) - 1) WHERE states[at] <> 'working'] AS at
    WITH keys[at] AS key, states[at] AS state,
      [value IN [levels[at], flows[at], limits[at]] | CASE WHEN NOT isNaN(value) THEN value END] AS values
    RETURN {key: key, state: state, level: values[0], flow: values[1], limit: values[2]}
  } AS supply
  MATCH (asset:Resilience:Asset {key: supply.key}) USING INDEX SEEK asset:Resilience(key)
  WITH supply, asset, supply.state IN ['failed', 'full'] AS causes,
    CASE WHEN [role IN roles WHERE role STARTS WITH asset.class + ' needs ' | substring(role, size(asset.class) + 7)] <> [] THEN supply.level END AS level
  WHERE causes OR level IS NOT NULL // consumers outside the region have none
  RETURN supply {.*, asset: asset, causes: causes, level: level}
  ORDER BY supply.state = 'failed' DESC, level IS NULL, coalesce(asset.demand, 0) * (1 - coalesce(level, 1)) DESC, asset.key
} AS found
WITH *, [each IN found WHERE each.causes] + [each IN found WHERE NOT each.causes][..top] AS rows, size(found) AS total

// What to say beside it, or in its place.
WITH *, CASE
  WHEN EXISTS { MATCH (meta:Resilience:Meta) USING SCAN meta:Meta WHERE meta.format = 999 }
    THEN ['A large change is under way, or was cut short. `resilience status` waits for it, or ends it.']
  WHEN faults <> [] THEN faults
  WHEN result IS NULL THEN ['The graph holds no analysis. Run `resilience analyze`.']
  WHEN result.id IS NOT NULL AND result.precedence IS NULL
    THEN ['An earlier release recorded this analysis. Run `resilience db open` once, as a user who may write.']
  WHEN roles = [] THEN ['That analysis has no network. Run `resilience load-network FILE`, then `resilience analyze`.']
  WHEN rows = [] THEN ['That analysis left nothing short on any network.']
END AS instead, [note IN [
    'assets that fail, are full or go short under the largest worst set.',
    CASE WHEN result.stale THEN 'The data has changed since this analysis. Run `resilience analyze` again.' END,
    CASE WHEN analysis IS NULL THEN 'By its worst loss, ' + result.place + ' is number ' + result.area_rank + ' of ' +
      result.area_count + ' areas analysed together. Set analysis to see another.' END
  ] WHERE note IS NOT NULL] AS notes,
  CASE WHEN size(rows) < total OR total = 1 THEN size(rows) + ' of ' + total ELSE 'All ' + total END AS extent,
  coalesce(result.place, result.region, CASE WHEN analysis IS NULL OR result IS NOT NULL THEN 'the whole graph' END) AS region
UNWIND range(0, size(coalesce(instead, rows)) - 1) AS place
WITH *, CASE WHEN instead IS NULL THEN rows[place] END AS row
RETURN row.key AS key, row.asset.name AS name, row.asset.class AS class, row.state AS state,
  [part IN [row.level] | CASE WHEN 1e-9 < part < 0.001 THEN 'under 0.1'
      WHEN 0.999 < part < 1 - 1e-9 THEN 'over 99.9' ELSE toString(round(100 * part, 1)) END + '%'][0] AS service_level,
  round(row.asset.demand, 1) AS demand, round(row.flow, 1) AS flow,
  [role IN roles WHERE role STARTS WITH row.asset.class + ' counts ' | substring(role, size(row.asset.class) + 8)][0] AS unit,
  coalesce(row.asset.guessed, '') AS guessed,
  region, coalesce(instead[place], CASE WHEN place > 0 THEN ''
    ELSE reduce(text = extent + ' ' + notes[0], more IN notes[1..] | text + ' ' + more) + coalesce(' Analysis ' + result.id + '.', '') END) AS note
