# Our own design.
# It sets nothing, because it is the default of every key: `segfold config show` prints them all.
version: 1
