// Whether a transaction of this client waits for a lock that another holds.
SHOW TRANSACTIONS YIELD metaData, status
WHERE metaData.client = $client AND status STARTS WITH 'Blocked'
RETURN count(*) > 0 AS blocked
