MATCH (study:Study:Resilience {kind: 'each-area'})
RETURN study.result AS result
