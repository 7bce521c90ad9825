// What depends on this substation, or on any asset?
WITH
  null AS asset, // its key, id or name, in quotes; null takes the substation whose failure loses most
  2 AS hops, // how many dependencies to follow, from 1 to 3
  25 AS top // how many dependants to show, the direct ones first
CALL (asset) {
  MATCH (subject:Resilience:Asset)
  WHERE asset IS NULL OR asset IN [subject.key, subject.id, subject.name]
  RETURN subject
  ORDER BY subject.key = asset DESC, subject.class = 'substation' DESC, coalesce(subject.single_loss, 0) DESC, subject.key
  LIMIT 1
}
MATCH chain = (subject)<-[first WHERE first.origin IS NOT NULL]-(:Resilience:Asset)
  (()<-[second WHERE hops >= 2 AND second.origin IS NOT NULL]-(:Resilience:Asset)){0,1}
  (()<-[third WHERE hops >= 3 AND third.origin IS NOT NULL]-(:Resilience:Asset)){0,1}
  (dependant)
WHERE dependant <> subject
WITH top, subject, dependant, chain, reduce(share = 1.0, need IN relationships(chain) | share * need.share) AS share
ORDER BY length(chain), share DESC, nodes(chain)[-2].key
WITH top, subject, dependant, collect(chain)[0] AS chain, collect(share)[0] AS share // its shortest, strongest chain
ORDER BY length(chain), share DESC, dependant.key
WITH top, subject, collect({dependant: dependant, chain: chain, share: share}) AS found
UNWIND found[..top] AS row
WITH subject, row.dependant AS dependant, row.chain AS chain, row.share AS share
RETURN dependant.key AS key, dependant.name AS name, dependant.class AS class, length(chain) AS hops,
  toLower(substring(type(relationships(chain)[-1]), 6)) AS service, share,
  CASE WHEN length(chain) > 1 THEN nodes(chain)[-2].key END AS through,
  relationships(chain)[-1].origin AS origin, subject.key AS subject_key, subject.name AS subject_name, chain AS picture
