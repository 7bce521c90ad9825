// What does this hospital, or any asset, depend on?
WITH
  null AS asset, // its key, id or part of its name, in quotes; null takes the hospital whose failure loses most
  2 AS hops, // how many dependencies to follow, from 1 to 3
  25 AS top, // how many suppliers to show, the direct ones first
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

// Which asset?
WITH *, coalesce(CASE WHEN asset IS NULL THEN COLLECT {
  WITH result.ranking AS keys
  UNWIND range(0, size(coalesce(keys, [])) - 1) AS rank
  MATCH (each:Resilience:Asset {key: keys[rank]}) USING INDEX SEEK each:Resilience(key)
  RETURN [each] ORDER BY each.class = 'health_care' DESC, rank LIMIT 1
} + COLLECT {
  MATCH (each:Resilience:Asset) WHERE result IS NULL
  RETURN [each] ORDER BY each.class = 'health_care' DESC, each.key LIMIT 1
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
  MATCH chain = (subject)-[first WHERE first.origin IS NOT NULL]->(:Resilience:Asset)
    (()-[second WHERE hops >= 2 AND second.origin IS NOT NULL]->(:Resilience:Asset)){0,1}
    (()-[third WHERE hops >= 3 AND third.origin IS NOT NULL]->(:Resilience:Asset)){0,1}
    (other)
  WHERE other <> subject
  WITH other, chain, reduce(share = 1.0, need IN relationships(chain) | share * need.share) AS share
  ORDER BY length(chain), share DESC, nodes(chain)[-2].key
  WITH other, collect(chain)[0] AS chain, collect(share)[0] AS share // its shortest, strongest chain
  RETURN {asset: other, needs: relationships(chain), share: share,
    through: CASE WHEN length(chain) > 1 THEN nodes(chain)[-2] END}
  ORDER BY length(chain), share DESC, other.key
} AS found
WITH *, found[..top] AS rows, size(found) AS total

// What to say beside it, or in its place.
WITH *, CASE
  WHEN EXISTS { MATCH (meta:Resilience:Meta) USING SCAN meta:Meta WHERE meta.format = 999 }
    THEN ['A large change is under way, or was cut short. `resilience status` waits for it, or ends it.']
  WHEN faults <> [] THEN faults
  WHEN rows = [] THEN [coalesce(coalesce(subject.name + ' (' + subject.key + ')', subject.key) + ' has no suppliers in the graph. ', '') + CASE
    WHEN EXISTS { (subject)-[:JOINS]-() } THEN 'Supply over a network is no dependency. The query supply-routes follows it.'
    ELSE '`resilience infer` estimates dependencies.' END]
END AS instead, [note IN [
    'suppliers of ' + coalesce(subject.name + ' (' + subject.key + ')', subject.key) + '.',
    CASE WHEN any(asset IN [subject] + [row IN rows | row.asset] WHERE EXISTS { (asset)-[:JOINS]-() })
      THEN 'Supply over a network is no dependency. The query supply-routes follows it.' END,
    CASE WHEN result.stale THEN 'The data has changed since this analysis. Run `resilience analyze` again.' END,
    CASE WHEN analysis IS NULL THEN 'By its worst loss, ' + result.place + ' is number ' + result.area_rank + ' of ' +
      result.area_count + ' areas analysed together. Set analysis to see another.' END
  ] WHERE note IS NOT NULL] AS notes,
  CASE WHEN size(rows) < total OR total = 1 THEN size(rows) + ' of ' + total ELSE 'All ' + total END AS extent,
  coalesce(result.place, result.region, CASE WHEN analysis IS NULL OR result IS NOT NULL THEN 'the whole graph' END) AS region
UNWIND range(0, size(coalesce(instead, rows)) - 1) AS place
WITH *, CASE WHEN instead IS NULL THEN rows[place] END AS row
RETURN row.asset.key AS key, row.asset.name AS name, row.asset.class AS class, size(row.needs) AS hops,
  toLower(substring(type(row.needs[-1]), 6)) AS service,
  [part IN [row.share] | CASE WHEN 1e-9 < part < 0.001 THEN 'under 0.1'
      WHEN 0.999 < part < 1 - 1e-9 THEN 'over 99.9' ELSE toString(round(100 * part, 1)) END + '%'][0] AS share,
  coalesce(row.through.name, row.through.key, '') AS through, row.needs[-1].origin AS origin,
  region, coalesce(instead[place], CASE WHEN place > 0 THEN ''
    ELSE reduce(text = extent + ' ' + notes[0], more IN notes[1..] | text + ' ' + more) + coalesce(' Analysis ' + result.id + '.', '') END) AS note
