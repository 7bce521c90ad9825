// What lies near this point?
WITH
  null AS latitude, // with longitude, in degrees; null takes the place of the asset whose failure loses most
  null AS longitude, // negative in the west
  5 AS km, // the radius
  25 AS top, // how many assets to show, the nearest first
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

// The answer.
WITH *, CASE WHEN latitude IS NULL AND longitude IS NULL THEN COLLECT {
  UNWIND result.ranking AS key
  MATCH (each:Resilience:Asset {key: key}) USING INDEX SEEK each:Resilience(key)
  WHERE each.location IS NOT NULL
  RETURN each LIMIT 1
} + COLLECT {
  MATCH (each:Resilience:Asset) WHERE result.ranking IS NULL AND each.location IS NOT NULL
  RETURN each ORDER BY each.key LIMIT 1
} END[0] AS subject
WITH *, CASE WHEN abs(latitude) <= 90 THEN point({latitude: latitude, longitude: longitude}) ELSE subject.location END AS centre
WITH *, COLLECT {
  MATCH (asset:Resilience:Asset)
  USING POINT INDEX SEEK asset:Resilience(location)
  WHERE point.distance(asset.location, centre) <= km * 1000
  RETURN asset ORDER BY point.distance(asset.location, centre), asset.key
} AS found
WITH *, found[..top] AS rows, size(found) AS total

// What to say beside it, or in its place.
WITH *, CASE
  WHEN EXISTS { MATCH (meta:Resilience:Meta) USING SCAN meta:Meta WHERE meta.format = 999 }
    THEN ['A large change is under way, or was cut short. `resilience status` waits for it, or ends it.']
  WHEN faults <> [] THEN faults
  WHEN rows = [] THEN [CASE WHEN centre IS NULL THEN 'Give both a latitude, from -90 to 90, and a longitude.'
    ELSE 'No asset lies that near. Try a greater km, and check that latitude and longitude are not swapped.' END]
END AS instead, [note IN [
    'assets within ' + km + ' km of ' + coalesce(coalesce(subject.name + ' (' + subject.key + ')', subject.key), latitude + ', ' + longitude) + '.',
    CASE WHEN result.stale THEN 'The data has changed since this analysis. Run `resilience analyze` again.' END,
    CASE WHEN analysis IS NULL THEN 'By its worst loss, ' + result.place + ' is number ' + result.area_rank + ' of ' +
      result.area_count + ' areas analysed together. Set analysis to see another.' END
  ] WHERE note IS NOT NULL] AS notes,
  CASE WHEN size(rows) < total OR total = 1 THEN size(rows) + ' of ' + total ELSE 'All ' + total END AS extent,
  coalesce(result.place, result.region, CASE WHEN analysis IS NULL OR result IS NOT NULL THEN 'the whole graph' END) AS region
UNWIND range(0, size(coalesce(instead, rows)) - 1) AS place
WITH *, CASE WHEN instead IS NULL THEN rows[place] END AS row
RETURN row.key AS key, row.name AS name, row.class AS class,
  round(point.distance(row.location, centre) / 1000, 2) AS distance_km,
  round(row.location.latitude, 5) AS latitude, round(row.location.longitude, 5) AS longitude,
  region, coalesce(instead[place], CASE WHEN place > 0 THEN ''
    ELSE reduce(text = extent + ' ' + notes[0], more IN notes[1..] | text + ' ' + more) + coalesce(' Analysis ' + result.id + '.', '') END) AS note
