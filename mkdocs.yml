site_name: orderupto
# Pages are plain files, so that the site also opens from a disk.
use_directory_urls: false

theme:
  name: readthedocs
  # The highlighter would be loaded from another site.
  highlightjs: false

extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            inherited_members: [reorder_point, order_up_to]
            filters: ["!^_"]

nav:
  - index.md
  - Tutorials:
      - tutorials/sales.md
      - tutorials/problem.md
  - How-to guides:
      - how-to/forecast.md
      - how-to/chain.md
      - how-to/stock-export.md
      - how-to/backtest.md
      - how-to/min-max.md
      - how-to/nightly-job.md
      - how-to/embedding.md
      - how-to/rust.md
  - Reference:
      - reference/options.md
      - reference/sales.md
      - reference/forecast.md
      - reference/stock-tables.md
      - reference/suppliers.md
      - reference/limits.md
      - reference/shelf-life.md
      - reference/chains.md
      - reference/backtest.md
      - reference/results.md
      - reference/notes.md
      - reference/files.md
      - reference/api.md
      - reference/demand.md
      - reference/paper.md
      - reference/formats.md
  - Explanation:
      - explanation/model.md
      - explanation/planning.md
      - explanation/learning.md
      - explanation/certificate.md
      - explanation/paper.md
      - explanation/measurements.md
  - development.md
