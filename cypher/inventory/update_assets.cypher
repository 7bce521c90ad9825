// A null removes its property. Properties that are not named stay, so users keep their own.
UNWIND $rows AS row
MATCH (asset:Resilience {key: row.properties.key})
USING INDEX SEEK asset:Resilience(key)
SET asset += row.properties, asset.location = point({latitude: row.latitude, longitude: row.longitude})
