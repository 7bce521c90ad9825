RETURN NOT EXISTS { (:Resilience&!Meta) } AS empty
