// All that the indexes hold is there from the start, which is much faster than setting it afterwards.
UNWIND $rows AS row
CREATE (asset:Resilience:Asset:$(row.label) {
  key: row.key, location: point({latitude: row.latitude, longitude: row.longitude})
})
SET asset += row.properties
