"""The explorer: a page on which a reader moves through a sweep."""
