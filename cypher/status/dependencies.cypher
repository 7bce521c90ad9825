MATCH (:Asset:Resilience)-[needs]->(:Asset:Resilience)
WHERE needs.origin IS NOT NULL AND type(needs) STARTS WITH 'NEEDS_'
RETURN toLower(substring(type(needs), 6)) AS service,
       count(CASE needs.origin WHEN 'stated' THEN 1 END) AS stated,
       count(CASE needs.origin WHEN 'inferred' THEN 1 END) AS inferred
ORDER BY service
