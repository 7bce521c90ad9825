MATCH (record:Resilience&(Analysis|Study) {id: $id})
RETURN COUNT { (record)-[:FOUND]->(:Contingency&Resilience) } AS contingencies,
       COUNT { (:Resilience&(Asset|AssetGroup) {analysis_id: $id}) } AS ranked,
       coalesce(record.asset_properties, []) AS properties
