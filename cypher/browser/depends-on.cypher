// What does this hospital, or any asset, depend on?
WITH
  null AS asset, // its key, id or name, in quotes; null takes the hospital whose failure loses most
  2 AS hops, // how many dependencies to follow, from 1 to 3
  40 AS top // how many suppliers to show, the direct ones first
CALL (asset) {
  MATCH (subject:Resilience:Asset)
  WHERE asset IS NULL OR asset IN [subject.key, subject.id, subject.name]
  RETURN subject
  ORDER BY subject.key = asset DESC, subject.class = 'health_care' DESC, coalesce(subject.single_loss, 0) DESC, subject.key
  LIMIT 1
}
MATCH chain = (subject)-[first WHERE first.share > 0]->(:Resilience:Asset)
  (()-[second WHERE hops >= 2 AND second.share > 0]->(:Resilience:Asset)){0,1}
  (()-[third WHERE hops >= 3 AND third.share > 0]->(:Resilience:Asset)){0,1}
  (supplier)
WHERE supplier <> subject
WITH top, subject, supplier, chain, reduce(share = 1.0, need IN relationships(chain) | share * need.share) AS share
ORDER BY length(chain), share DESC, nodes(chain)[-2].key
WITH top, subject, supplier, collect({chain: chain, share: share})[0] AS strongest
ORDER BY length(strongest.chain), strongest.share DESC, supplier.key
WITH top, subject, collect([supplier, strongest.chain, strongest.share]) AS found
UNWIND found[..top] AS row
WITH subject, row[0] AS supplier, row[1] AS chain, row[2] AS share
RETURN supplier.key AS key, supplier.name AS name, supplier.class AS class, length(chain) AS hops,
  toLower(substring(type(relationships(chain)[-1]), 6)) AS service, share,
  CASE WHEN length(chain) > 1 THEN nodes(chain)[-2].key END AS through,
  relationships(chain)[-1].origin AS origin, subject.key AS asset_key, subject.name AS asset_name, chain AS picture
