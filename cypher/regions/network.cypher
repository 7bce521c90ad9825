// One network, whole: its sources, consumers and links, which $classes names, and the ends of those links.
// An island is part of it, and no walk would reach that, so this is a region's one pass over all assets.
MATCH (asset:Asset:Resilience)
WHERE asset.class IN $classes
UNWIND [asset.key] + CASE WHEN asset.class IN $links THEN [asset.from, asset.to] ELSE [] END AS key
RETURN collect(DISTINCT toStringOrNull(key)) AS keys
