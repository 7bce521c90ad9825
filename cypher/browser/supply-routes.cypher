// How does supply reach this hospital, or any asset?
WITH
  null AS asset, // its key, id or part of its name, in quotes; null takes the hospital, or else the consumer, that matters most
  3 AS top, // how many sources to show on each network: those that are the fewest links away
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
  RETURN [each] ORDER BY each.class = 'health_care' DESC, any(role IN roles WHERE role STARTS WITH each.class + ' needs ') DESC, rank LIMIT 1
} + COLLECT {
  MATCH (each:Resilience:Asset) WHERE result IS NULL
  RETURN [each] ORDER BY each.class = 'health_care' DESC, any(role IN roles WHERE role STARTS WITH each.class + ' needs ') DESC, each.key LIMIT 1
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
WITH *, COLLECT { // where it draws on each network: itself, or the supplier at the end of its shortest, strongest chain
  MATCH chain = (subject)(()-[need WHERE need.origin IS NOT NULL]->()){0,3}(consumer)
  UNWIND [role IN roles WHERE role STARTS WITH consumer.class + ' needs ' | substring(role, size(consumer.class) + 7)] AS service
  WITH service, chain, consumer
  ORDER BY length(chain), reduce(share = 1.0, each IN relationships(chain) | share * each.share) DESC, consumer.key
  WITH service, collect(consumer)[0] AS consumer, collect(chain)[0] AS chain
  RETURN {service: service, consumer: consumer, needs: relationships(chain)} ORDER BY service
} AS entries
WITH *, COLLECT { // breadth first, against the flow. SHORTEST would go on searching a mesh after it had found every source
  UNWIND entries AS each
  WITH each.service AS service, each.consumer AS consumer
  WITH service, reduce(search = {front: [[consumer]], seen: [consumer], found: []}, round IN range(1, COUNT { (:Resilience) }) |
    CASE WHEN search.front = [] OR size(search.found) >= top THEN search ELSE COLLECT {
      WITH search.front AS front, search.seen AS seen, search.found AS found
      WITH seen, found, COLLECT {
        UNWIND front AS route
        WITH route, route[0] AS site
        MATCH (site)<-[entry:JOINS]-(link)-[:JOINS]->(next)
        WHERE link.class + ' carries ' + service IN roles AND (entry.end = 'to' OR NOT coalesce(link.one_way, false))
          AND NOT next IN seen
        RETURN [next, link] + route ORDER BY next.capacity DESC, next.key, link.capacity DESC, link.key
      } AS longer
      WITH seen, found, [at IN range(0, size(longer) - 1) // the first route to each site
        WHERE at = 0 OR longer[at][0] <> longer[at - 1][0] | longer[at]] AS front
      RETURN {
        front: front, seen: seen + [route IN front | route[0]],
        found: found + [route IN front WHERE route[0].class + ' supplies ' + service IN roles]
      }
    }[0] END
  ) AS search
  UNWIND search.found[..top] AS route // from the source: site, link, site and so on
  RETURN route ORDER BY service, size(route), route[0].key
} AS routes, COUNT {
  MATCH (source:Resilience:Asset) WHERE any(each IN entries WHERE source.class + ' supplies ' + each.service IN roles)
} AS total
WITH *, COLLECT { UNWIND routes AS route UNWIND route AS each RETURN DISTINCT each.key } AS on_routes
WITH *, COLLECT {
  WITH result.supply_keys AS keys, result.supply_states AS states, result.supply_levels AS levels,
    result.flows AS flows, result.flow_limits AS limits
  UNWIND [at IN range(0, size(coalesce(keys, [])) - 1) WHERE keys[at] IN on_routes] AS at
  WITH keys[at] AS key, states[at] AS state,
    [value IN [levels[at], flows[at], limits[at]] | CASE WHEN NOT isNaN(value) THEN value END] AS values
  RETURN {key: key, state: state, level: values[0], flow: values[1], limit: values[2]}
} AS supplies
WITH *, COLLECT {
  UNWIND routes AS route
  UNWIND range(1, size(route) / 2) AS step
  WITH route[0] AS source, step, route[2 * step - 1] AS link, route[2 * step] AS reached
  WITH *, [supply IN supplies WHERE supply.key = link.key][0] AS supply
  RETURN {source: source, step: step, link: link, reached: reached, supply: supply,
    flow: supply.flow * CASE WHEN link.to = reached.key THEN 1 ELSE -1 END + 0.0}
} AS rows

// What to say beside it, or in its place.
WITH *, CASE
  WHEN EXISTS { MATCH (meta:Resilience:Meta) USING SCAN meta:Meta WHERE meta.format = 999 }
    THEN ['A large change is under way, or was cut short. `resilience status` waits for it, or ends it.']
  WHEN faults <> [] THEN faults
  WHEN result IS NULL THEN ['The graph holds no analysis. Run `resilience analyze`.']
  WHEN result.id IS NOT NULL AND result.precedence IS NULL
    THEN ['An earlier release recorded this analysis. Run `resilience db open` once, as a user who may write.']
  WHEN roles = [] THEN ['That analysis has no network. Run `resilience load-network FILE`, then `resilience analyze`.']
  WHEN rows = [] THEN ['No route leads from a source to ' + coalesce(coalesce(subject.name + ' (' + subject.key + ')', subject.key), 'any asset') + CASE WHEN entries = []
    THEN ', since neither it nor its suppliers draw on a network.' ELSE '.' END]
END AS instead, [note IN [
    'sources, the nearest first, with their routes to ' + coalesce(subject.name + ' (' + subject.key + ')', subject.key) + '.',
    [each IN entries WHERE each.consumer <> subject | 'It gets ' + each.service + ' through ' + coalesce(each.consumer.name + ' (' + each.consumer.key + ')', each.consumer.key) + '.'][0],
    'States, and flows towards it, are under the largest worst set.',
    CASE WHEN result.stale THEN 'The data has changed since this analysis. Run `resilience analyze` again.' END,
    CASE WHEN analysis IS NULL THEN 'By its worst loss, ' + result.place + ' is number ' + result.area_rank + ' of ' +
      result.area_count + ' areas analysed together. Set analysis to see another.' END
  ] WHERE note IS NOT NULL] AS notes,
  CASE WHEN size(routes) < total OR total = 1 THEN size(routes) + ' of ' + total ELSE 'All ' + total END AS extent,
  coalesce(result.place, result.region, CASE WHEN analysis IS NULL OR result IS NOT NULL THEN 'the whole graph' END) AS region
UNWIND range(0, size(coalesce(instead, rows)) - 1) AS place
WITH *, CASE WHEN instead IS NULL THEN rows[place] END AS row
RETURN coalesce(row.source.name, row.source.key) AS source, row.step AS step, row.link.key AS key,
  coalesce(row.reached.name, row.reached.key) AS reaches,
  row.supply.state AS state, round(row.flow, 1) AS flow,
  round(coalesce(row.supply.limit, row.link.capacity), 1) AS capacity,
  [role IN roles WHERE role STARTS WITH row.link.class + ' counts ' | substring(role, size(row.link.class) + 8)][0] AS unit,
  coalesce(row.link.guessed, '') AS guessed,
  region, coalesce(instead[place], CASE WHEN place > 0 THEN ''
    ELSE reduce(text = extent + ' ' + notes[0], more IN notes[1..] | text + ' ' + more) + coalesce(' Analysis ' + result.id + '.', '') END) AS note
