// Which groups of nearby assets matter most?
WITH
  20 AS top, // how many groups to show: by rank after `resilience analyze --groups`, else by weight
  null AS analysis // its id or its region's name, in quotes; null takes the latest of groups

// Which analysis?
WITH *, coalesce(COLLECT { // the latest of each region that fits the words best
  WITH reduce(pattern = '', letter IN split(normalize(trim(toString(analysis)), NFKD), '') | pattern + CASE
    WHEN letter =~ '\\p{M}' THEN '' WHEN letter = ' ' THEN '\\s*+' ELSE '\\Q' + letter + '\\E\\p{M}*' END) AS words
  MATCH (each:Resilience:Analysis) USING SCAN each:Analysis WHERE each.by_groups OR analysis IS NOT NULL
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
WITH *, COLLECT {
  WITH result.group_ranking AS keys, result.group_losses AS losses
  UNWIND range(0, size(coalesce(keys, [])) - 1) AS at
  MATCH (group:Resilience:AssetGroup {key: keys[at]}) USING INDEX SEEK group:Resilience(key)
  RETURN {rank: at + 1, group: group, loss: losses[at]} ORDER BY at
} AS ranked
WITH *, CASE WHEN ranked <> [] OR analysis IS NOT NULL THEN result END AS result // its groups may have been replaced
WITH *, CASE WHEN result IS NOT NULL THEN ranked ELSE COLLECT {
  MATCH (group:Resilience:AssetGroup)
  RETURN {group: group} ORDER BY group.weight DESC, group.key
} END AS found
WITH *, found[..top] AS rows, size(found) AS total

// What to say beside it, or in its place.
WITH *, CASE
  WHEN EXISTS { MATCH (meta:Resilience:Meta) USING SCAN meta:Meta WHERE meta.format = 999 }
    THEN ['A large change is under way, or was cut short. `resilience status` waits for it, or ends it.']
  WHEN faults <> [] THEN faults
  WHEN result.id IS NOT NULL AND result.precedence IS NULL
    THEN ['An earlier release recorded this analysis. Run `resilience db open` once, as a user who may write.']
  WHEN rows = [] THEN [CASE WHEN result IS NULL THEN 'There are no groups. Run `resilience group --km 5`.'
    ELSE 'That analysis ranked none of the groups that stand. Run `resilience analyze --groups`.' END]
END AS instead, [note IN [
    CASE WHEN result IS NULL THEN 'groups, by weight. `resilience analyze --groups` ranks them.'
      ELSE 'groups, by the loss if each fails whole.' END,
    'Each lies within ' + rows[0].group.km + ' km of its centre, and is named for its heaviest asset.',
    'Losses are in ' + coalesce(result.weight_unit, 'class weights') + CASE WHEN result.settled
          THEN ', once the cascade has settled.' ELSE ', summed over ' + result.stages + ' stages.' END,
    CASE WHEN result.stale THEN 'The data has changed since this analysis. Run `resilience analyze` again.' END,
    CASE WHEN analysis IS NULL THEN 'By its worst loss, ' + result.place + ' is number ' + result.area_rank + ' of ' +
      result.area_count + ' areas analysed together. Set analysis to see another.' END
  ] WHERE note IS NOT NULL] AS notes,
  CASE WHEN size(rows) < total OR total = 1 THEN size(rows) + ' of ' + total ELSE 'All ' + total END AS extent,
  coalesce(result.place, result.region, CASE WHEN analysis IS NULL OR result IS NOT NULL THEN 'the whole graph' END) AS region
UNWIND range(0, size(coalesce(instead, rows)) - 1) AS place
WITH *, CASE WHEN instead IS NULL THEN rows[place] END AS row
RETURN row.rank AS rank, row.group.key AS key, row.group.name AS name, row.group.size AS assets,
  round(row.group.weight, 2) AS weight, round(row.loss, 2) AS single_loss,
  [part IN [row.loss / result.full_service] | CASE WHEN 1e-9 < part < 0.001 THEN 'under 0.1'
      WHEN 0.999 < part < 1 - 1e-9 THEN 'over 99.9' ELSE toString(round(100 * part, 1)) END + '%'][0] AS of_all_service,
  CASE WHEN row.group.key IN result.estimated THEN 'estimated loss' ELSE '' END AS caveat,
  region, coalesce(instead[place], CASE WHEN place > 0 THEN ''
    ELSE reduce(text = extent + ' ' + notes[0], more IN notes[1..] | text + ' ' + more) + coalesce(' Analysis ' + result.id + '.', '') END) AS note
