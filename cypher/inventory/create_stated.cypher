CREATE (:Resilience:StatedDependencies {key: $key, source: $source, part: $part, count: $count, rows: $rows})
