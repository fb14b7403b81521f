"""The page that shows a run: served live, or written as one file. Its source is in `page/`."""
