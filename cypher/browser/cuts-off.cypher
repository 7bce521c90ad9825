// What does this line, or any link, cut off if it alone fails?
WITH
  null AS asset, // its key, id or part of its name, in quotes; null takes the link whose failure loses most
  25 AS top, // how many consumers to show, the greatest demand first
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

// Which link?
WITH *, coalesce(CASE WHEN asset IS NULL THEN COLLECT {
  WITH result.ranking AS keys
  UNWIND range(0, size(coalesce(keys, [])) - 1) AS rank
  MATCH (each:Resilience:Asset {key: keys[rank]}) USING INDEX SEEK each:Resilience(key)
  WHERE EXISTS { (each)-[:JOINS]->() }
  RETURN [each] ORDER BY rank LIMIT 1
} + COLLECT {
  MATCH (each:Resilience:Asset) WHERE result IS NULL
  RETURN [each] ORDER BY each.key LIMIT 1
} ELSE COLLECT { // those that fit the words best
  WITH reduce(pattern = '', letter IN split(normalize(trim(toString(asset)), NFKD), '') | pattern + CASE
    WHEN letter =~ '\\p{M}' THEN '' WHEN letter = ' ' THEN '\\s*+' ELSE '\\Q' + letter + '\\E\\p{M}*' END) AS words
  MATCH (each:Resilience:Asset)
  WHERE normalize(each.key + ' ' + coalesce(toString(each.name), ''), NFKD) =~ '(?isu).*' + words + '.*'
    AND EXISTS { (each)-[:JOINS]->() }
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
  WHEN matches = [] THEN ['No link matches "' + asset + '". Give its key, its id, or any part of its name.']
  ELSE [size(matches) + ' links match "' + asset + '". Give one of their keys' +
      CASE WHEN size(matches) > 20 THEN ' (20 of ' + size(matches) + '):' ELSE ':' END] +
    [each IN matches[..20] | coalesce(each.name + ' (' + each.key + ')', each.key) + ', ' + replace(each.class, '_', ' ')]
END AS faults

// The answer.
// Breadth first from every source, without the link; then on through it, which reaches only what it would cut off.
WITH *, [role IN roles WHERE role STARTS WITH subject.class + ' carries ' | substring(role, size(subject.class) + 9)][0] AS service
WITH *, COLLECT {
  MATCH (source:Resilience:Asset) WHERE source.class + ' supplies ' + service IN roles RETURN source
} AS sources
WITH *, reduce(search = {front: sources, seen: sources, through: false, cut: []},
    round IN range(0, COUNT { (:Resilience) }) |
  CASE
    WHEN search.front = [] AND search.through THEN search
    WHEN search.front = [] THEN {
      front: [(subject)-[:JOINS]->(end) WHERE end IN search.seen | end], seen: search.seen, through: true, cut: []
    }
    ELSE COLLECT {
      WITH search.front AS front, search.seen AS seen, search.through AS through, search.cut AS cut
      WITH seen, through, cut, COLLECT {
        UNWIND front AS site
        MATCH (site)<-[entry:JOINS]-(link)-[:JOINS]->(next)
        WHERE link.class + ' carries ' + service IN roles AND (entry.end = 'from' OR NOT coalesce(link.one_way, false))
          AND (through OR link <> subject) AND NOT next IN seen
        RETURN DISTINCT next
      } AS front
      RETURN {front: front, seen: seen + front, through: through, cut: CASE WHEN through THEN cut + front ELSE [] END}
    }[0]
  END
).cut AS cut
WITH *, COLLECT {
  UNWIND cut AS site
  WITH site WHERE site.class + ' needs ' + service IN roles
  RETURN site ORDER BY coalesce(site.demand, 0) DESC, site.key
} AS found
WITH *, found[..top] AS rows, size(found) AS total

// What to say beside it, or in its place.
WITH *, CASE
  WHEN EXISTS { MATCH (meta:Resilience:Meta) USING SCAN meta:Meta WHERE meta.format = 999 }
    THEN ['A large change is under way, or was cut short. `resilience status` waits for it, or ends it.']
  WHEN faults <> [] THEN faults
  WHEN result IS NULL THEN ['The graph holds no analysis. Run `resilience analyze`.']
  WHEN result.id IS NOT NULL AND result.precedence IS NULL
    THEN ['An earlier release recorded this analysis. Run `resilience db open` once, as a user who may write.']
  WHEN roles = [] THEN ['That analysis has no network. Run `resilience load-network FILE`, then `resilience analyze`.']
  WHEN rows = [] THEN [coalesce('Without ' + coalesce(subject.name + ' (' + subject.key + ')', subject.key) + ', every consumer is still joined to a source. ' +
    'There may still be a shortage, which `resilience what-if` counts.', 'That analysis ranked no link. Set asset to one.')]
END AS instead, [note IN [
    'consumers that no source reaches without ' + coalesce(subject.name + ' (' + subject.key + ')', subject.key) + '.',
    CASE WHEN result.stale THEN 'The data has changed since this analysis. Run `resilience analyze` again.' END,
    CASE WHEN analysis IS NULL THEN 'By its worst loss, ' + result.place + ' is number ' + result.area_rank + ' of ' +
      result.area_count + ' areas analysed together. Set analysis to see another.' END
  ] WHERE note IS NOT NULL] AS notes,
  CASE WHEN size(rows) < total OR total = 1 THEN size(rows) + ' of ' + total ELSE 'All ' + total END AS extent,
  coalesce(result.place, result.region, CASE WHEN analysis IS NULL OR result IS NOT NULL THEN 'the whole graph' END) AS region
UNWIND range(0, size(coalesce(instead, rows)) - 1) AS place
WITH *, CASE WHEN instead IS NULL THEN rows[place] END AS row
RETURN row.key AS key, row.name AS name, row.class AS class, round(row.demand, 1) AS demand,
  [role IN roles WHERE role STARTS WITH row.class + ' counts ' | substring(role, size(row.class) + 8)][0] AS unit,
  region, coalesce(instead[place], CASE WHEN place > 0 THEN ''
    ELSE reduce(text = extent + ' ' + notes[0], more IN notes[1..] | text + ' ' + more) + coalesce(' Analysis ' + result.id + '.', '') END) AS note
