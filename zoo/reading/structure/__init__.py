"""From rows to series on a regular grid."""
