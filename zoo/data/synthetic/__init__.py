"""Generated series, to pretrain on."""
