"""The network of `PatchDecoder`, which reads a series as patches."""
