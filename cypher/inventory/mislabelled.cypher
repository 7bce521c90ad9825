// The assets that lack the label of their class, with the classes whose labels they have. $labels is by class.
MATCH (asset:Asset:Resilience)
WHERE NOT coalesce($labels[coalesce(toStringOrNull(asset.class), '')], '') IN labels(asset)
RETURN collect([asset.key, [class IN keys($labels) WHERE $labels[class] IN labels(asset)]]) AS rows
