# `make docs` builds the manual. docs/front_page.py adds README.md, whose links give the order of the pages.
site_name: tempoblocks
hooks: [docs/front_page.py]
exclude_docs: |
  *.py
  __pycache__/
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_section_style: list
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false
