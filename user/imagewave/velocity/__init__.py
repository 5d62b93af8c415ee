"""Private: coherence, picking and conversions of velocity."""
