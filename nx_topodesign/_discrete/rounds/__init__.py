"""The search at any size: round after round, each in a pool that is proposed for it."""
