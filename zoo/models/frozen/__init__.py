"""Code that only old checkpoints need. It does not change, and only migrations import it."""
