# An oracle in place of the IPM: the entry point is never stale.
extends: default
array:
  mapping: ideal
