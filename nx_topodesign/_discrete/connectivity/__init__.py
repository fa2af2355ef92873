"""The search for the highest λ₂, which goes on from the best design for the coherence."""
