// $spared are the classes that cannot fail. Where there are none, no class is read.
MATCH (asset:Asset:Resilience)
WHERE asset.location IS NOT NULL AND (size($spared) = 0 OR NOT asset.class IN $spared)
RETURN collect(elementId(asset)) AS ids
