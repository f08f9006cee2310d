"""Clock trees: topology, embedding, buffering and skew scheduling."""
