PatchDecoder:
  class_path: PatchDecoder
  init_args: {d_model: 8, n_heads: 2, d_ff: 8, decoder_layers: 1, head_layers: 1, context: 16}
