"""One module per analysis. Its docstring is its entry in the list, and `run` fills a report."""
