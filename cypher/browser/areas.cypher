// What are the totals by area, and how does each fare?
WITH
  null AS analysis // its id or its region's name, in quotes; null takes for each area the latest that covers most of it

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

// The answer.
WITH *, CASE WHEN analysis IS NOT NULL THEN [result] ELSE COLLECT {
  MATCH (each:Resilience:Analysis)
  WITH each ORDER BY each.precedence DESC
  WITH each.place AS place, collect(each)[0] AS latest
  RETURN latest
} END AS used
WITH *, COLLECT {
  CALL (used, analysis) { // what each analysis says of each area
    UNWIND used AS each
    WITH each, each.ranking + each.unranked AS keys, each.service_levels AS levels,
      reduce(keys = [], worst IN COLLECT {
        MATCH (each)-[:FOUND]->(worst)
        WITH worst, worst:Resilience:Contingency AND worst.rank = 1 AS first WHERE first // apart, so that no plan scans for it
        RETURN worst ORDER BY worst.k
      } | keys + worst.assets) AS critical
    UNWIND range(0, size(coalesce(keys, [])) - 1) AS at
    MATCH (asset:Resilience:Asset {key: keys[at]}) USING INDEX SEEK asset:Resilience(key)
    MATCH (asset)-[:IN_AREA]->(area)
    WITH each, area, count(*) AS analysed, collect(CASE WHEN keys[at] IN critical THEN asset END) AS critical,
      count(CASE WHEN levels[at] < 0.9 THEN 1 END) AS degraded,
      sum(asset.weight * levels[at]) AS served, sum(asset.weight) AS demanded
    // An analysis of another area may hold some suppliers from this one, but does not speak for it.
    WHERE analysis IS NOT NULL OR each.area IS NULL OR each.area = area.key OR NOT each.parameters CONTAINS '"outside":true'
    RETURN area, {result: each, analysed: analysed, critical: critical, degraded: degraded,
      level: CASE WHEN demanded > 0 THEN served / demanded END} AS fate
    UNION ALL
    MATCH (area:Resilience:Area)
    RETURN area, null AS fate
  }
  WITH * ORDER BY fate.result.stale, fate.analysed DESC, fate.result.precedence DESC
  WITH area, collect(fate)[0] AS fate WHERE area:Resilience:Area
  OPTIONAL MATCH (area)<-[:IN_AREA]-(asset:Resilience:Asset)
  WITH area, fate, count(asset) AS assets, toFloat(sum(asset.weight)) AS weight
  RETURN {area: area, assets: assets, weight: weight, fate: fate}
  ORDER BY fate IS NULL, fate.level, weight DESC, area.key
} AS rows
WITH *, size(rows) AS total

// What to say beside it, or in its place.
WITH *, CASE
  WHEN EXISTS { MATCH (meta:Resilience:Meta) USING SCAN meta:Meta WHERE meta.format = 999 }
    THEN ['A large change is under way, or was cut short. `resilience status` waits for it, or ends it.']
  WHEN faults <> [] THEN faults
  WHEN result.id IS NOT NULL AND result.precedence IS NULL
    THEN ['An earlier release recorded this analysis. Run `resilience db open` once, as a user who may write.']
  WHEN rows = [] THEN ['There are no areas. Run `resilience load-areas FILE`.']
END AS instead, [note IN [
    'areas. Each row is from the one analysis that it names, and its service level is under the largest worst set.',
    CASE WHEN any(row IN rows WHERE row.fate IS NULL) THEN 'An area that none covers has no results.' END,
    CASE WHEN any(row IN rows WHERE row.fate.result.stale)
      THEN 'The data has changed since an analysis here. Run `resilience analyze` again.' END
  ] WHERE note IS NOT NULL] AS notes,
  CASE WHEN size(rows) < total OR total = 1 THEN size(rows) + ' of ' + total ELSE 'All ' + total END AS extent,
  coalesce(result.place, result.region, CASE WHEN analysis IS NULL OR result IS NOT NULL THEN 'the whole graph' END) AS region
UNWIND range(0, size(coalesce(instead, rows)) - 1) AS place
WITH *, CASE WHEN instead IS NULL THEN rows[place] END AS row
RETURN row.area.key AS key, row.area.name AS name, row.assets AS assets, round(row.weight, 2) AS weight,
  row.fate.analysed AS analysed, size(row.fate.critical) AS critical, row.fate.degraded AS degraded,
  [part IN [row.fate.level] | CASE WHEN 1e-9 < part < 0.001 THEN 'under 0.1'
      WHEN 0.999 < part < 1 - 1e-9 THEN 'over 99.9' ELSE toString(round(100 * part, 1)) END + '%'][0] AS service_level,
  row.fate.result.place AS region,
  row.fate.result.id + CASE WHEN row.fate.result.stale THEN ' (stale)' ELSE '' END AS analysis_id,
  coalesce(instead[place], CASE WHEN place > 0 THEN ''
    ELSE reduce(text = extent + ' ' + notes[0], more IN notes[1..] | text + ' ' + more) END) AS note
