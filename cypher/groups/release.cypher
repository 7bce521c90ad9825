MATCH (:AssetGroup:Resilience)<-[membership:IN_GROUP]-(:Asset:Resilience)
DELETE membership
