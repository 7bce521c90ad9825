MATCH (asset:Asset:Resilience)
WITH count(*) AS assets, count(asset.location) AS located
RETURN assets, located, COUNT { (:AssetGroup:Resilience {km: $km})<-[:IN_GROUP]-(:Asset:Resilience) } AS grouped
