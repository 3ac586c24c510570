# Spatial folding off: a long row cannot continue in a neighbouring PE row.
extends: default
array:
  spatial_folding: false
