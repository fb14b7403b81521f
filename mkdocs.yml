# `make docs` builds the site. manual/mkdocs_hooks.py takes the navigation from docs/README.md.
site_name: netmend
hooks: [manual/mkdocs_hooks.py]

# Every warning fails the build, and a broken link or anchor is a warning.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /repository/

# The site opens from the disk, and loads nothing from the network.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]
extra_css: [site.css]
extra:
  # The theme loads these scripts before its own.
  polyfills: [search/worker_text.js, search.js]

plugins:
  - search:
      # Punctuation ends a word too, so that the search finds names inside code.
      separator: '[\s,:;()\[\]"/|=-]+|\.(?!\d)'
      # The usual pipeline drops common words, such as the first of --no-header.
      pipeline: [trimmer]

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      # Headings get the same anchors as on GitHub.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }
