"""The flow steps: read, plan, check, write."""
