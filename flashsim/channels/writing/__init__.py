"""Writing: from the targets of a word to the charges that its cells are given."""
