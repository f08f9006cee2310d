"""Double patterning: sharing the shapes of a layer between two masks."""
