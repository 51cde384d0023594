"""The embeddings, the encoder and the decoder that the attention models share."""
