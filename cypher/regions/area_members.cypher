MATCH (area:Area:Resilience)<-[:IN_AREA]-(asset:Asset:Resilience)
RETURN DISTINCT area.key AS area, asset.key AS asset
