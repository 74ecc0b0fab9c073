site_name: gluonts-renewal
site_description: Probabilistic forecasts of intermittent demand, and the orders that follow from them
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2

# It adds the front page, the tutorial and the reference, and orders the pages as the README does.
hooks: [.ci/site_pages.py]

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight:
      noclasses: true
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

validation:
  anchors: warn
