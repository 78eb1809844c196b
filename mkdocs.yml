site_name: ifml
site_description: Cardiovascular Intrinsic Frequency analysis
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - meaning.md
      - glossary.md
  - Analyse recordings:
      - reading.md
      - review.md
      - batches.md
      - tube-load.md
  - Work with networks:
      - training.md
      - blind-test.md
      - inference.md
      - simulation.md
      - studies.md
  - Understand a result:
      - trust.md
      - beats.md
      - method.md
      - choosing.md
  - Reference:
      - commands.md
      - settings.md
      - api.md
      - formats.md
      - model-card.md
      - performance.md
      - public-data.md
      - example-data.md
      - architecture.md
      - citation.md
      - license.md

theme:
  name: material
  font: false # web fonts would need the network
  icon:
    logo: material/heart-pulse
  palette:
    primary: blue grey
  features:
    - navigation.sections
    - navigation.footer
    - content.code.copy
    - toc.follow

extra_css: [assets/manual.css]
extra:
  polyfills: [assets/iframe-worker.js] # under this name, the offline plugin adds none from the network

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 4
      # The same anchors as in the repository's own view of the Markdown.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

hooks:
  - scripts/manual/repository_files.py
  - scripts/manual/commands.py
  - scripts/manual/settings.py

plugins:
  - search
  - offline # site/index.html opens, and searches, without a server
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            filters: ["!^_"]
            separate_signature: true
            line_length: 100
            show_root_heading: true
            show_source: false

watch: [README.md, conf, ifml]
