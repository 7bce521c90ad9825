# The same Neo4j as a workspace runs, for those who prefer Docker. See docs/guides/server.md.
#
#   export NEO4J_PASSWORD=...        8 characters or more, with no slash
#   docker compose up --wait
#   export NEO4J_URI=bolt://127.0.0.1:7687
name: resilience

services:
  neo4j:
    image: neo4j:5.26.30-community
    restart: unless-stopped
    stop_grace_period: 2m
    ports:
      - "127.0.0.1:7474:7474" # Browser
      - "127.0.0.1:7687:7687" # Bolt
    environment:
      NEO4J_AUTH: "neo4j/${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to a password of 8 characters or more}"
      NEO4J_server_memory_heap_max__size: "${RESILIENCE_HEAP:-4g}"
      NEO4J_server_memory_pagecache_size: 256m
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_server_bolt_telemetry_enabled: "false"
      # Keeps Browser from loading trackers.
      NEO4J_dbms_security_http__static__content__security__policy__header: >-
        default-src 'self'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:;
        font-src 'self' data:; worker-src 'self' blob:; frame-ancestors 'none';
        connect-src 'self' ws://127.0.0.1:7687 http://127.0.0.1:7687 ws://localhost:7687 http://localhost:7687
    volumes:
      - data:/data
    healthcheck:
      # cypher-shell reads the password from its environment, which keeps it out of the process list.
      test:
        - CMD-SHELL
        - NEO4J_USERNAME=neo4j NEO4J_PASSWORD="$${NEO4J_AUTH#neo4j/}" cypher-shell "RETURN 1"
      interval: 15s
      timeout: 15s
      retries: 5
      start_period: 2m

volumes:
  data:
