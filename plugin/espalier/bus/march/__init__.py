"""MARCH: buses on tracks, with all bits routed at once. `router.route_on_tracks` is the way in."""
