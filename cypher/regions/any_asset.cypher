RETURN EXISTS { (:Asset:Resilience) } AS found
