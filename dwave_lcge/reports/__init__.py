"""Pictures, and the peers' figures for them."""
