site_name: resilience
site_dir: build/manual
use_directory_urls: false # so that the pages open from a folder
theme:
  font: false # nothing is fetched from outside
  features: [navigation.sections, content.code.copy]
plugins: [search]
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences:
      relaxed_headers: true # a fence may name a file
  - toc:
      permalink: true
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - Get data in: [guides/loading.md, guides/inventory.md, guides/networks.md, guides/server.md]
  - Frame the question: [guides/regions.md, guides/assumptions.md, guides/people.md]
  - Decide: [guides/harden.md, guides/hazard.md, guides/timeline.md, guides/repair.md, guides/sensitivity.md, guides/survey.md, guides/batches.md]
  - Show and keep results: [guides/sharing.md, guides/browser.md, guides/notebooks.md, guides/keeping.md]
  - Understand: [model.md, solvers.md, validation.md, performance.md, guides/paper.md]
  - Look up:
      - glossary.md
      - reference/commands.md
      - reference/files.md
      - reference/tables.md
      - reference/model-files.md
      - reference/rules.md
      - reference/curves.md
      - reference/graph.md
      - reference/api.md
  - Contribute: [contributing.md, architecture.md]
