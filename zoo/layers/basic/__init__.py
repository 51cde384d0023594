"""Basic layers that many networks share: linear maps, convolutions, dropout and norms."""
