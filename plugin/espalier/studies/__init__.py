"""Studies beside the flow, one folder each. Only their subcommands import them."""
