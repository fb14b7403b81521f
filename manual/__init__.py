"""Tools for the manual. `make docs` writes its generated parts, and then builds it as a site."""
