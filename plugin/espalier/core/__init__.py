"""What every other package builds on: the tree type, kernels, threads, options and errors."""
