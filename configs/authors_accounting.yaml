# Charge only the memory traffic that the authors' simulator charges.
extends: default
dram:
  accounting: authors
