"""The buffered clock tree of a chip: grown level by level, then improved move by move on a timing model."""
