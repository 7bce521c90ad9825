UNWIND $rows AS key
MATCH (asset:Resilience {key: key})
USING INDEX SEEK asset:Resilience(key)
REMOVE asset.supply_state, asset.flow, asset.flow_limit, asset.flow_service, asset.flow_unit, asset.source_of,
       asset.consumer_of, asset.supply_analysis_id, asset:Failed:CutOff:FullLink
