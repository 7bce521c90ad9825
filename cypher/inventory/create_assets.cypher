// A property that is there from the start costs much less than one that is set afterwards.
UNWIND range(0, size($key) - 1) AS row
CREATE (asset:Resilience:Asset:$($labels[$class[row]]) {
  key: $key[row], source: $source[row], id: $id[row], name: $name[row], class: $class[row], weight: $weight[row],
  weight_origin: $weight_origin[row], location: point({latitude: $latitude[row], longitude: $longitude[row]})
})
WITH asset, $more[row] AS more WHERE more <> {}
SET asset += more
