UNWIND $rows AS row
CREATE (asset:Resilience:Asset:$($label))
SET asset = row.properties, asset.location = point({latitude: row.latitude, longitude: row.longitude})
