"""A model as people see it: the colours, words and shapes of the page, plots, notebook and terminal."""
