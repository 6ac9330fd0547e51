site_name: dronecell
theme:
  name: readthedocs
hooks: [docs/site.py]
exclude_docs: "/*.py"
markdown_extensions: [tables, fenced_code]
validation:
  links: { anchors: warn, unrecognized_links: warn }
  nav: { omitted_files: warn }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true
            docstring_options: { warn_missing_types: false, returns_multiple_items: false, returns_named_value: false }
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            filters: ["!^_"]
nav:
  - index.md
  - gallery.md
  - environments.md
  - papers.md
  - model.md
  - flights.md
  - cities.md
  - radio-maps.md
  - network.md
  - swarm.md
  - controls.md
  - own-problem.md
  - agents.md
  - training.md
  - results.md
  - performance.md
  - files.md
  - rendering.md
  - glossary.md
  - api.md
  - architecture.md
  - contributing.md
