"""The plain `nn.Module` blocks that models are assembled from."""
