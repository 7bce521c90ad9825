// Earlier studies give up the asset properties that this one replaces, so that removing them will leave those alone.
CALL () {
  MATCH (earlier:Study:Resilience)
  SET earlier.asset_properties = [name IN earlier.asset_properties WHERE NOT name IN $properties.asset_properties]
}
CREATE (study:Study:Resilience)
SET study = $properties
