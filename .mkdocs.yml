# The manual as a site. launch/docs builds it, and fails on a broken link or anchor.
site_name: ptemri
site_dir: build/site
use_directory_urls: false  # so that it opens from the disk
strict: true
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
hooks: [docs/tools/home_page.py]
exclude_docs: /tools/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Installing: install.md
  - Upgrading: changelog.md
  - Tutorials:
      - tutorials/search.md
      - tutorials/fit.md
      - tutorials/cluster.md
  - Guide:
      - physics.md
      - fluxes.md
      - method.md
      - troubleshooting.md
      - results.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/python.md
      - running.md
      - data.md
      - noise.md
      - formats.md
  - Developers:
      - paper.md
      - developing.md
