# SelectA off: a window of one segment leaves nothing to choose from.
extends: default
controller:
  window: 1
