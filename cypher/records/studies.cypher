MATCH (study:Study:Resilience)
RETURN properties(study) AS stored
ORDER BY study.created, study.id
