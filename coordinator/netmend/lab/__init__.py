"""Tools that run many stages to answer a question: fuzz, compare and sweep."""
